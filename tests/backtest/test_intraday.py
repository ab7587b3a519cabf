"""What must hold for every model, for those that need bars."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import corrrisk
from corrrisk.backtest.engine import run_backtest
from corrrisk.backtest.progress import Silent
from corrrisk.backtest.store import Store
from corrrisk.backtest.tomorrow import run_tomorrow
from corrrisk.data.measures import FEATURES
from corrrisk.data.panel import Panel, load_panel
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError
from corrrisk.report.document import report_html
from corrrisk.spec.load import load_spec
from corrrisk.spec.schema import Spec

ROOT = Path(__file__).parents[2]
WINDOW, DAYS = 80, 12
SMALL = {"trees": 3, "folds": 2}
FEW = {"type": "monte_carlo", "scenarios": 1000}
FORECAST = ["var", "es", "mean", "sigma"]


def model(volatility, tau, **sections):
    marginal = {"volatility": volatility, "distribution": "evt"}
    tau = {"forecast": tau} if isinstance(tau, str) else tau
    return {"marginal": marginal, "correlation": {"type": "realized_tau", **tau}, **sections}


TUNED = {"learner": "stack", "epochs": 2, "grid": {"min_leaf": [5, 20]}, **SMALL}
MODELS = {
    "ema": model("ema", "zero"),
    "har": model("har", "ema", copula={"type": "clayton", "estimator": "correlation"}, method=FEW),
    "har_j": model("har_j", "yesterday"),
    "char": model("char", "intraday_mean"),
    "shar": model("shar", "daily_mean", method="filtered_historical"),
    "harq": model("harq", "ema", copula="gaussian", method=FEW),
    "learner": model({"type": "realized_learner", **SMALL}, SMALL, copula="t", method=FEW),
    "stack": model({"type": "realized_learner", **TUNED}, TUNED, method="filtered_historical"),
}


def simulated(days, assets=3):
    settings = DataSettings(kind="bars", simulated={"assets": assets, "days": days + 1})
    return load_panel(settings, "log", None)


def first(panel, days):
    measures = panel.measures.rows(0, days)
    return Panel(panel.dates[:days], panel.assets, panel.returns[:days], measures=measures)


def selected(panel, columns):
    returns, measures = panel.returns[:, columns], panel.measures.select(np.array(columns))
    return Panel(panel.dates, tuple(panel.assets[i] for i in columns), returns, measures=measures)


def spec(names=tuple(MODELS), **sections):
    backtest = {"window": WINDOW, "refit_every": 50} | sections.pop("backtest", {})
    models = [{"name": name, **MODELS[name]} for name in names]
    return Spec.model_validate({"backtest": backtest, "models": models, **sections})


def run(panel, jobs=1, store=None, **sections):
    return run_backtest(spec(**sections), panel, jobs, Silent(), store)


def table(backtest):
    return backtest.forecasts.set_index(["model", "level", "date"])[FORECAST]


def measured(backtest):
    """(models, days, assets + pairs)."""
    return np.dstack([list(each.forecasts.values()) for each in backtest.measures])


@pytest.fixture(scope="module")
def longer():
    return simulated(WINDOW + 52)


@pytest.fixture(scope="module")
def panel(longer):
    return first(longer, WINDOW + DAYS)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("work")


@pytest.fixture(scope="module")
def baseline(panel, store):
    return run(panel, store=Store(store))


def test_every_forecast_is_sane_and_none_falls_back(baseline):
    assert len(table(baseline)) == len(MODELS) * 3 * DAYS
    assert table(baseline)["var"].between(0.002, 0.1).all()
    assert np.isfinite(measured(baseline)).all()
    assert "fallback" not in set(baseline.events["kind"])


@pytest.mark.parametrize("day", [0, 5])
def test_altering_the_future_moves_no_forecast(panel, baseline, day):
    """Day 0 is a refit, so that scalers, folds and the search are put to the test."""

    def altered(values):
        values = values.copy()
        values[WINDOW + day :] = 0.7 * values[10 : 10 + DAYS - day]
        return values

    arrays = {
        key: altered(getattr(panel.measures, key)) for key in ("assets", "pairs", "overnight")
    }
    other = replace(
        panel, returns=altered(panel.returns), measures=replace(panel.measures, **arrays)
    )
    found = run(other)
    moved = (table(found) != table(baseline)).any(axis=1)
    first_moved = moved[moved].reset_index().groupby("model")["date"].min()
    assert first_moved.to_dict() == dict.fromkeys(MODELS, panel.dates[WINDOW + day + 1])
    assert (measured(found) != measured(baseline)).any(axis=2).argmax(axis=1).min() == day + 1


def test_tomorrow_from_fewer_bars_is_what_the_backtest_says_and_its_parts_sum_to_it(
    panel, baseline
):
    """The features too are computed afresh, from bars that end on the eve."""
    found = run_tomorrow(spec(), simulated(WINDOW + 4), 1, Silent())
    totals = found.forecast.set_index(["model", "level"])
    later = table(baseline).xs(panel.dates[WINDOW + 4], level="date")
    pd.testing.assert_frame_equal(totals[FORECAST], later, check_exact=True)
    sums = found.contributions.groupby(["model", "level"], sort=False)[["var", "es"]].sum()
    pd.testing.assert_frame_equal(sums, totals[["var", "es"]], rtol=1e-10)


def test_neither_workers_nor_the_end_date_nor_other_models_change_a_bit(longer, baseline):
    found, expected = run(longer, jobs=2, names=["har", "learner"]), table(baseline)
    expected = expected.loc[["har", "learner"]]
    pd.testing.assert_frame_equal(table(found).loc[expected.index], expected, check_exact=True)


def test_stored_work_keeps_the_variances_and_taus(panel, baseline, store):
    again = run(panel, store=Store(store))
    assert again.work.computed == 0
    np.testing.assert_array_equal(measured(again), measured(baseline))


def test_forecasts_scale_with_the_returns_and_ignore_the_unit_of_volume(panel, baseline):
    def scaled(values, names):
        columns = [
            column - f.dimension * np.log(37)
            if f.logarithmic
            else column / 37**f.dimension * 1000**f.volume_dimension
            for column, f in zip(np.moveaxis(values, 2, 0), map(FEATURES.get, names), strict=True)
        ]
        return np.dstack(columns)

    own = panel.measures
    assets, pairs = scaled(own.assets, own.asset_features), scaled(own.pairs, own.pair_features)
    measures = replace(own, assets=assets, pairs=pairs, overnight=own.overnight / 37)
    found = run(replace(panel, returns=panel.returns / 37, measures=measures))
    pd.testing.assert_frame_equal(table(found) * 37, table(baseline), rtol=1e-5, atol=1e-9)


def test_longer_horizons_add_risk_and_leave_the_first_alone(panel, baseline):
    risk, end = {"horizons": [1, 9], "paths": 2000}, panel.dates[WINDOW].date()
    found = run(panel, risk=risk, backtest={"end": end})
    one, nine = (table(found)[(found.forecasts["horizon"] == h).to_numpy()] for h in (1, 9))
    pd.testing.assert_frame_equal(one, table(baseline).loc[one.index])
    assert (nine["sigma"] / one["sigma"]).between(2.5, 3.5).all()


def test_a_single_asset_works(panel):
    found = run(selected(first(panel, WINDOW + 2), [1]))
    assert table(found)["var"].between(0.002, 0.1).all()
    assert [each.measure for each in found.measures] == ["variance"]


def test_a_flat_spell_and_a_repeated_asset_are_survived_and_noted(panel):
    own = panel.measures
    returns, assets, pairs = panel.returns.copy(), own.assets.copy(), own.pairs.copy()
    returns[:, 1], assets[:, 1], pairs[:, 0], pairs[:, 2] = (
        returns[:, 0],
        assets[:, 0],
        1,
        pairs[:, 1],
    )
    flat = slice(WINDOW - 15, WINDOW + 3)
    returns[flat, 2], assets[flat, 2], pairs[flat, 1:] = 0, 0, np.nan
    found = run(replace(panel, returns=returns, measures=replace(own, assets=assets, pairs=pairs)))
    assert table(found)["var"].between(0.002, 0.1).all()
    stale = found.events.query("reason == 'the eve has no realized variance'")
    assert stale.groupby("model").size().to_dict() == dict.fromkeys(MODELS, 4)


def test_the_recorded_taus_belong_to_their_pairs_and_days(panel, baseline):
    taus = baseline.measures[1]
    np.testing.assert_array_equal(taus.realized, panel.measures.pair("kendall")[WINDOW:])
    np.testing.assert_allclose(taus.forecasts["har_j"][1:], taus.realized[:-1])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"marginal": {"volatility": "har"}}, "data.kind: .* volatility har"),
        ({"correlation": "realized_tau"}, "data.kind: .* correlation realized_tau"),
        ({"marginal": {"volatility": "ema"}, "factors": "pca"}, "factors: .* volatility ema"),
    ],
)
def test_daily_data_and_factors_are_refused(panel, sections, message):
    data = panel if "factors" in sections else replace(panel, measures=None)
    with pytest.raises(InputError, match=message):
        run_backtest(Spec(backtest={"window": WINDOW}, **sections), data, 1, Silent())


def test_the_learners_var_is_calibrated_on_days_it_has_not_seen():
    volatility = {"type": "realized_learner", **SMALL}
    entry = {"name": "learner", **model(volatility, "ema")}
    backtest, risk = {"window": 250, "refit_every": 200}, {"levels": [0.95], "per_asset": True}
    settings = Spec.model_validate({"backtest": backtest, "risk": risk, "models": [entry]})
    found = run_backtest(settings, simulated(650, assets=4), 1, Silent())
    assert 0.03 < found.asset_forecasts["breach"].mean() < 0.07


def test_the_example_runs_and_reports_who_beats_whom():
    overrides = ["data.simulated={assets: 3, days: 126}", "evaluation.simulations=200"]
    config = ROOT / "configs" / "intraday.yaml"
    results = corrrisk.backtest(config, overrides=overrides, jobs=1)
    assert len(results.tables["realized_shares"]) == 2 * 2 * 4 * 3
    assert len(results.variance_forecasts) == 4 * 3 * results.forecasts["date"].nunique()
    assert "the share of pairs on which the row beats" in report_html(results, defaultdict(bytes))


def test_the_manuals_spec_runs():
    text = (ROOT / "docs" / "intraday.md").read_text().split("```yaml\n")[1].split("```")[0]
    settings = load_spec(yaml.safe_load(text) | {"backtest": {"window": 60}})
    found = run_backtest(settings, simulated(61, assets=2), 1, Silent())
    assert table(found)["var"].between(0.002, 0.1).all()
