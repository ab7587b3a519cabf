import numpy as np
import pandas as pd
import pytest

from corrrisk.backtest.results import FORECAST_COLUMNS
from corrrisk.data.forecast_file import ForecastFileSettings, load_forecasts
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
        ({"var": [0.02] * 299 + [None]}, "left out: 1, first at"),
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
