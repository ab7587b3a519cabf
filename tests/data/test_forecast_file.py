import numpy as np
import pandas as pd
import pytest

from corrrisk.backtest.results import FORECAST_COLUMNS
from corrrisk.data.forecast_columns import ForecastFileSettings
from corrrisk.data.forecast_file import load_forecasts
from corrrisk.errors import InputError


@pytest.fixture
def table():
    realized = np.random.default_rng(1).normal(0, 0.01, 300)
    dates = pd.bdate_range("2020", periods=300)
    return pd.DataFrame({"date": dates, "realized": realized, "var": 0.02, "level": 0.975})


@pytest.fixture
def load(tmp_path):
    def load(table, **settings):
        table.to_csv(tmp_path / "desk.csv", index=False)
        return load_forecasts(tmp_path / "desk.csv", ForecastFileSettings(**settings))

    return load


def test_four_columns_are_enough(load, table):
    found = load(table)
    assert tuple(found.forecasts.columns) == FORECAST_COLUMNS
    assert found.forecasts["breach"].sum() == (table["realized"] < -0.02).sum() > 0
    assert set(found.forecasts["model"]) == {"desk"}
    assert (found.warnings, found.in_money) == ((), False)


def test_a_banks_own_spelling_gives_the_same_table(load, table):
    theirs = pd.DataFrame({"Day": table["date"], "P&L": 100 * table["realized"], "VaR": -2.0})
    columns = {"date": "day", "realized": "P&L"}
    found = load(theirs[::-1], columns=columns, level=0.975, negative_var=True, unit="percent")
    pd.testing.assert_frame_equal(found.forecasts, load(table).forecasts)


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"var": -0.02}, {}, "add --negative-var"),
        ({}, {"negative_var": True}, "Leave out --negative-var"),
        ({"es": -0.03}, {}, "opposite signs"),
        ({"level": 99}, {}, "line 2: the level.*0.99"),
        ({"horizon": 0.5}, {}, "whole days"),
        ({"date": "2020-01-01"}, {}, "line 3: this date is repeated"),
        ({"var": "high"}, {}, "line 2.*'high' is not a number"),
        ({}, {"columns": {"realized": "realised"}}, "--column realized=realized"),
        ({}, {"level": 0.99}, "Leave out --level"),
        ({"horizon": 1}, {"horizon": 10}, "Leave out --horizon"),
        ({}, {"columns": {"realized": "var"}}, "both the outcome and a VaR"),
        ({"a": 0.02, "b": 0.03, "es": 0.04}, {"columns": {"var": ["a", "b"]}}, "may belong to any"),
        ({"a": 0.03, "b": 0.04}, {"columns": {"es": ["a", "b"]}}, "one ES for each VaR"),
    ],
)
def test_a_mistake_is_refused_with_its_cure(load, table, changes, settings, message):
    with pytest.raises(InputError, match=message):
        load(table.assign(**changes), **settings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"var": 2.0}, "another unit"),
        ({"var": 2e-4}, "another unit"),
        ({"level": 0.025}, "a level is a confidence"),
        ({"es": 0.01}, "ES is below VaR"),
        ({"var_new": 0.03}, "'var_new' may hold a VaR too"),
        ({"realized": lambda table: table["realized"].rolling(9, 1).sum()}, "--horizon"),
        ({"var": 2e6, "realized": lambda table: 1e8 * table["realized"]}, "--unit money"),
    ],
)
def test_a_likely_mistake_is_pointed_out(load, table, changes, message):
    (warning,) = load(table.assign(**changes)).warnings
    assert message in warning


def test_a_spreadsheets_export_is_read_and_percent_is_divided_once(tmp_path):
    path = tmp_path / "desk.csv"
    text = "Backtest\nDatum;Realized;VaR;Level\n01/02/2020;-2,5%;2;99%\n02/02/2020;0,5%;2;99%\n"
    path.write_text(text, "utf-16")
    with pytest.raises(InputError, match=r"reading\.day_first"):
        load_forecasts(path, ForecastFileSettings())
    found = load_forecasts(path, ForecastFileSettings(day_first=True, unit="percent")).forecasts
    assert found["date"].dt.month.tolist() == [2, 2]
    assert found[["realized", "var", "level", "breach"]].to_numpy().tolist() == [
        [-0.025, 0.02, 0.99, 1],
        [0.005, 0.02, 0.99, 0],
    ]


def test_losses_as_positive_numbers_give_the_same_table(load, table):
    table = table.assign(mean=0.001, pit=0.25)
    losses = table.assign(realized=-table["realized"], mean=-0.001, pit=0.75)
    losses = losses.rename(columns={"realized": "Loss"})
    with pytest.raises(InputError, match="realized=Loss, and add --positive-losses"):
        load(losses)
    assert "--positive-losses" in load(losses, columns={"realized": "Loss"}).warnings[0]
    found = load(losses, columns={"realized": "Loss"}, positive_losses=True)
    pd.testing.assert_frame_equal(found.forecasts, load(table).forecasts)


@pytest.mark.parametrize(
    ("headings", "settings", "expected"),
    [
        (["hs", "garch"], {"level": 0.99}, [("hs", 0.99), ("garch", 0.99)]),
        (["ewma_94", "ewma_99"], {"level": 0.99}, [("ewma_94", 0.99), ("ewma_99", 0.99)]),
        (["low", "high"], {"level": [0.95, 0.99]}, [("desk", 0.95), ("desk", 0.99)]),
        (["VaR 97.5%", "VaR99"], None, [("desk", 0.975), ("desk", 0.99)]),
        (["var_0.9", "var_975"], None, [("desk", 0.9), ("desk", 0.975)]),
        (
            ["GARCH(1,1) VaR (95%)", "VaR (HS-250, 99%)"],
            {"level": [0.95, 0.99]},
            [("GARCH(1,1)", 0.95), ("HS-250", 0.99)],
        ),
        (
            ["hs_var_95", "hs_var_99", "t_var_95", "t_var_99"],
            {"level": [0.95, 0.99, 0.95, 0.99]},
            [("hs", 0.95), ("hs", 0.99), ("t", 0.95), ("t", 0.99)],
        ),
    ],
)
def test_var_columns_side_by_side_are_models_or_levels(load, table, headings, settings, expected):
    values = {heading: 0.02 + 0.001 * place for place, heading in enumerate(headings)}
    reading = {"columns": {"var": headings}, **settings} if settings else {}
    found = load(table[["date", "realized"]].assign(**values), **reading)
    series = found.forecasts.groupby(["model", "level"], sort=False)["var"]
    assert list(series.first().items()) == list(zip(expected, values.values(), strict=True))
    assert set(series.size()) == {300} and found.warnings == ()


def test_each_var_gets_its_own_es(load, table):
    wide = table[["date", "realized"]].assign(var_975=0.02, var_99=0.023, ES_975=0.024, tail=0.03)
    by_heading = load(wide).forecasts.groupby("level")["es"].max()
    by_option = load(wide, columns={"es": ["", "tail"]}).forecasts.groupby("level")["es"].max()
    np.testing.assert_array_equal([by_heading, by_option], [[0.024, np.nan], [np.nan, 0.03]])
    with pytest.raises(InputError, match="contradicts the heading 'var_975'"):
        load(wide, level=0.99)


def test_only_days_inside_the_record_are_missing(load, table):
    table.loc[[0, 1, 100, 295], "var"] = table.loc[[101, 296, 297, 298, 299], "realized"] = np.nan
    table.loc[102, ["realized", "var", "level"]] = np.nan
    weekends = pd.DataFrame({"date": pd.to_datetime(["2020-02-01", "2020-02-02"])})
    found = load(pd.concat([table, weekends])[::-1])
    days = found.forecasts
    assert days["date"].tolist() == table["date"][2:296].tolist()
    missing = days["date"][days[["realized", "var"]].isna().any(axis=1)]
    assert missing.tolist() == table["date"][[100, 101, 102, 295]].tolist()
    assert [warning.split(": ")[1][0] for warning in found.warnings] == list("2424")


def test_a_row_with_several_vars_is_counted_once(load, table):
    table = table[["date", "realized"]].assign(var_95=0.016, var_99=0.023)
    table.loc[299, "realized"] = np.nan
    (warning,) = load(table).warnings
    assert "not yet known were left out: 1, first at" in warning


@pytest.mark.parametrize("typed", ["HS", "hs.", "h s", "\uff48\uff53"])
def test_a_models_name_typed_in_two_ways_is_pointed_out(load, table, typed):
    table["model"] = "hs"
    table.loc[299, "model"] = typed
    (warning,) = load(table).warnings
    assert "line 301" in warning and "spell them alike" in warning
    assert not load(table.replace({typed: "hs2"})).warnings


def test_days_without_a_row_are_pointed_out(load, table):
    (warning,) = load(table.drop(range(100, 120))).warnings
    assert "no row for 20 weekdays after 2020-05-19" in warning
    (warning,) = load(
        pd.concat([table.assign(model="a"), table.drop(7).assign(model="b")])
    ).warnings
    assert "'b' has no row on 1 of the file's days" in warning


def test_steady_gains_may_have_a_negative_var(load, table):
    gains = table.assign(realized=0.03 + table["realized"], var=-0.01)
    assert load(gains).forecasts["breach"].sum() == load(table).forecasts["breach"].sum()


def test_an_outcome_that_is_long_overdue_is_missing(load, table):
    table.loc[200:, "realized"] = np.nan
    found = load(table)
    assert len(found.forecasts) == 239 and found.forecasts["realized"].isna().sum() == 39
    assert "not yet known were left out: 61" in found.warnings[0]


def test_a_few_vars_with_the_other_sign_are_pointed_out(load, table):
    table.loc[10:14, "var"] *= -1
    (warning,) = load(table).warnings
    assert "VaR is negative on 5 of the days" in warning
