"""What must hold for every model. A new model gets a line in `MODELS`."""

import numpy as np
import pandas as pd
import pytest

from corrrisk.backtest.progress import Silent
from corrrisk.backtest.store import Store
from corrrisk.backtest.tomorrow import run_tomorrow
from corrrisk.spec.schema import Spec

SCALE_FREE = {"extremes": "standardized"}
FEW = {"type": "monte_carlo", "scenarios": 1000}
MODELS = {
    "historical": {"method": "historical"},
    "riskmetrics": {"marginal": {"mean": "zero", "volatility": "ewma"}, "correlation": "ewma"},
    "dcc": {},
    "dcc-weekly": {"refit_every": 7, "method": "filtered_historical"},
    "dcc-expanding": {"window": "expanding", "correlation": {"type": "dcc", "likelihood": "t"}},
    "adcc": {"marginal": {"volatility": "gjr", "distribution": "skew_t"}, "correlation": "adcc"},
    "egarch": {"marginal": {"mean": "ar1", "volatility": "egarch"}, "method": "t"},
    "ged": {"marginal": {"distribution": "ged"}, "correlation": "constant"},
    "average": {"marginal": {"volatility": "moving_average"}, "correlation": "moving_window"},
    "aparch": {"marginal": {"volatility": "aparch"}, "refit_every": 50},
    "figarch": {"marginal": {"volatility": "figarch"}, "refit_every": 50},
    "harch": {"marginal": {"mean": "constant", "volatility": "harch"}, "refit_every": 50},
    "fgd": {"marginal": {"volatility": {"type": "fgd", "steps": 5}}, "refit_every": 25},
    "svr": {"marginal": {"volatility": "svr", "distribution": "t"}, "refit_every": 50},
    "mlp": {"marginal": {"volatility": {"type": "mlp", "epochs": 1}}, "refit_every": 50},
    "knn": {"correlation": {"type": "knn", "proxy": "kendall", "neighbors": 20, **SCALE_FREE}},
    "knn-filtered": {
        "correlation": {"type": "knn", "neighbors": "all", "weights": "distance", **SCALE_FREE},
        "method": "filtered_historical",
        "refit_every": 5,
    },
    "forest": {"correlation": {"type": "random_forest", "trees": 3, **SCALE_FREE}},
    "sklearn": {"correlation": {"type": "sklearn", "estimator": "Ridge", **SCALE_FREE}},
    "recommended": {"preset": "recommended", "refit_every": 4},
    "composite": {"correlation": {"type": "adcc", "estimator": "composite"}, "refit_every": 3},
    "shrunk": {"correlation": "ledoit_wolf"},
    "forward": {"correlation": {"type": "forward", "learner": "knn"}, "refit_every": 10},
    "recalibrated": {"method": "historical", "recalibrate": "conformal"},
    "pca": {"factors": "pca", "refit_every": 5},
    "go": {"factors": {"type": "go", "components": 2}, "refit_every": 5},
    "ica": {"factors": "ica", "marginal": {"volatility": "local_exponential"}, "refit_every": 5},
    "nig-fft": {"factors": "pca", "marginal": {"distribution": "nig"}, "method": "fft"},
    "evt-fft": {"factors": "pca", "marginal": {"distribution": "evt"}, "method": "fft"},
    "empirical": {
        "marginal": {"distribution": "empirical"},
        "method": {"type": "monte_carlo", "scenarios": 1000},
    },
    "kernel": {"method": "kernel_quantile"},
    "t-copula": {"copula": "t", "marginal": {"distribution": "skew_t"}, "method": FEW},
    "clayton": {"copula": {"type": "clayton", "estimator": "correlation"}, "method": FEW},
    "hac": {"copula": {"type": "hac", "survival": True}, "method": FEW, "refit_every": 5},
    "gaussian": {"copula": "gaussian", "method": {"type": "monte_carlo", "scenarios": 1000}},
}
WINDOW, DAYS = 300, 64
FORECAST = ["var", "es", "mean", "sigma"]


@pytest.fixture(scope="module")
def frame(dow_returns):
    return dow_returns.loc["2007-06":, ["GE", "JPM", "KO"]].iloc[: WINDOW + DAYS]


@pytest.fixture(scope="module")
def forecasts(run, frame):
    def forecasts(data, names=tuple(MODELS), end=None, **options):
        backtest = {"window": WINDOW, "start": frame.index[WINDOW].date(), "end": end}
        models = [{"name": name, **MODELS[name]} for name in names]
        table = run(data, backtest=backtest, models=models, **options).forecasts
        return table.set_index(["model", "level", "date"])

    return forecasts


@pytest.fixture(scope="module")
def baseline(forecasts, frame):
    return forecasts(frame)


def test_every_forecast_is_sane(baseline):
    assert len(baseline) == len(MODELS) * 3 * DAYS
    assert np.isfinite(baseline[[*FORECAST, "realized", "pit"]].to_numpy()).all()
    assert (baseline["es"] >= baseline["var"]).all()
    assert baseline["var"].between(0.01, 0.4).all()
    assert (baseline["var"].unstack("level").diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    assert (baseline["breach"] == (baseline["realized"] < -baseline["var"])).all()


def test_altering_the_future_moves_no_forecast(forecasts, frame, baseline):
    day, altered = frame.index[WINDOW + 23], frame.copy()
    altered.loc[day:] = -2 * frame.loc[day:].to_numpy()[::-1] - 0.1
    moved = (forecasts(altered)[FORECAST] != baseline[FORECAST]).any(axis=1)
    first_moved = moved[moved].reset_index().groupby("model")["date"].min()
    assert first_moved.to_dict() == dict.fromkeys(MODELS, frame.index[WINDOW + 24])


def test_workers_do_not_change_a_bit(forecasts, frame, baseline):
    pd.testing.assert_frame_equal(forecasts(frame, jobs=2), baseline, check_exact=True)


def test_neither_the_end_date_nor_other_models_change_a_bit(forecasts, frame, baseline):
    for name in MODELS:
        alone = forecasts(frame.iloc[: WINDOW + 9], [name])
        expected = baseline.loc[alone.index, alone.columns]
        pd.testing.assert_frame_equal(alone, expected, check_exact=True)


def test_forecasts_scale_with_the_returns(forecasts, frame, baseline):
    scaled = forecasts(frame / 37)[FORECAST] * 37
    pd.testing.assert_frame_equal(scaled, baseline[FORECAST], rtol=1e-4, atol=1e-7)


def test_a_single_asset_works(forecasts, frame):
    table = forecasts(frame[["KO"]].iloc[: WINDOW + 3])
    assert table["var"].between(0.005, 0.2).all()
    pd.testing.assert_frame_equal(table.loc["dcc"], table.loc["forest"])


def test_the_seed_moves_only_what_is_random(forecasts, frame, baseline):
    other = forecasts(frame.iloc[: WINDOW + 3], ["forest", "knn"], seed=8)["var"]
    same = (other == baseline["var"].loc[other.index]).groupby("model").all()
    assert same.to_dict() == {"forest": False, "knn": True}


def test_tomorrow_is_what_the_backtest_later_says_and_its_parts_sum_to_it(
    as_panel, frame, baseline
):
    day, models = WINDOW + 9, [{"name": name, **MODELS[name]} for name in MODELS]
    spec = Spec(backtest={"window": WINDOW, "start": frame.index[WINDOW].date()}, models=models)
    found = run_tomorrow(spec, as_panel(frame.iloc[:day]), 1, Silent())
    totals = found.forecast.set_index(["model", "level"])
    later = baseline.xs(frame.index[day], level="date")
    pd.testing.assert_frame_equal(totals[FORECAST], later[FORECAST], check_exact=True)
    sums = found.contributions.groupby(["model", "level"], sort=False)[["var", "es"]].sum()
    pd.testing.assert_frame_equal(sums, totals[["var", "es"]], rtol=1e-10)


def test_stored_work_changes_no_bit(forecasts, frame, baseline, tmp_path):
    first = forecasts(frame.iloc[: WINDOW + 5], store=Store(tmp_path))
    again = forecasts(frame.iloc[: WINDOW + 5], store=Store(tmp_path))
    pd.testing.assert_frame_equal(again, first, check_exact=True)
    pd.testing.assert_frame_equal(again, baseline.loc[again.index], check_exact=True)


def test_listings_halts_and_delistings_are_survived(forecasts, frame, dow_returns):
    ragged = frame.iloc[: WINDOW + 20].assign(XOM=dow_returns["XOM"])
    ragged.iloc[:60, 3] = ragged.iloc[WINDOW + 2 :, 0] = ragged.iloc[200:203, 1] = np.nan
    table = forecasts(ragged, portfolio={"min_history": 248})
    assert table["var"].between(0.005, 0.4).all()


def test_longer_horizons_add_risk_and_leave_the_others_alone(forecasts, frame, baseline):
    def by_horizon(data, horizons):
        risk, end = {"horizons": horizons, "paths": 4000}, frame.index[WINDOW + 1].date()
        table = forecasts(data, risk=risk, end=end)
        return {horizon: table[table["horizon"] == horizon] for horizon in horizons}

    found = by_horizon(frame, [1, 3, 9])
    pd.testing.assert_frame_equal(found[1][FORECAST], baseline.loc[found[1].index, FORECAST])
    assert (found[9]["var"] / found[1]["var"]).between(1.7, 4.5).all()
    altered = frame.copy()
    altered.iloc[WINDOW + 1 :] *= -2
    pd.testing.assert_frame_equal(by_horizon(altered, [3])[3][FORECAST], found[3][FORECAST])
