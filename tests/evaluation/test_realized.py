import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from corrrisk.backtest.realized import MeasureForecasts
from corrrisk.evaluation.realized import judge_realized, tau_qlike

DAYS = 300


@pytest.fixture(scope="module")
def measure():
    """`good` knows the variance of A, B and C; `poor` knows only that of D."""
    rng = np.random.default_rng(0)
    truth = np.exp(0.5 * rng.standard_normal((DAYS, 4)))
    realized = truth * rng.chisquare(50, truth.shape) / 50
    realized[:10, 0], realized[10:13, 0] = np.nan, 0.0
    first = np.arange(4) < 3
    forecasts = {"good": np.where(first, truth, 1), "poor": np.where(first, 1, truth)}
    forecasts["twin"] = forecasts["good"]
    series = tuple((name, "") for name in "ABCD")
    dates = pd.bdate_range("2020-01-01", periods=DAYS)
    return MeasureForecasts("variance", dates, series, realized, forecasts)


@pytest.fixture(scope="module")
def judged(measure):
    return judge_realized([measure], 0.05)


def test_errors_are_the_plain_means_over_the_days_that_have_them(measure, judged):
    row = judged.realized_errors.set_index(["model", "asset"]).loc["poor", "A"]
    seen = measure.realized[:, 0]
    assert (row["days"], row["qlike_days"]) == (DAYS - 10, DAYS - 13)
    assert row["rmse"] == pytest.approx(np.mean((seen[10:] - 1) ** 2) ** 0.5)
    assert row["qlike"] == pytest.approx(np.mean(seen[13:] - np.log(seen[13:]) - 1))


def test_the_statistic_is_that_of_statsmodels_and_p_is_multiplied_by_the_assets(measure, judged):
    tests = judged.realized_tests.set_index(["loss", "model", "rival", "asset"])
    row = tests.loc["squared_error", "good", "poor", "B"]
    good, poor = ((measure.forecasts[m] - measure.realized)[:, 1] ** 2 for m in ("good", "poor"))
    peer = sm.OLS(good - poor, np.ones(DAYS)).fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    assert row["statistic"] == pytest.approx(peer.tvalues[0])
    assert row["bonferroni_p"] / row["p"] == pytest.approx(4)


def test_shares_count_wins_both_ways_and_ties_for_neither(judged):
    shares = judged.realized_shares.query("loss == 'qlike'").set_index(["model", "rival"])
    found = shares[["better", "significant"]].apply(tuple, axis=1)
    assert found["good", "poor"] == (0.75, 0.75)
    assert found["poor", "good"] == (0.25, 0.25)
    assert found["good", "twin"] == found["twin", "good"] == (0, 0)


def test_a_pairs_qlike_is_steins_loss_unless_a_matrix_is_singular():
    said, seen = (
        np.array([[1, rho], [rho, 1]]) for rho in np.sin(np.pi / 2 * np.array([0.2, 0.6]))
    )
    ratio = np.linalg.solve(said, seen)
    found = tau_qlike(np.array([0.2, 1.0, 0.2]), np.array([0.6, 0.6, -1.0]))
    assert found[0] == pytest.approx(np.trace(ratio) - np.log(np.linalg.det(ratio)) - 2)
    assert np.isnan(found[1:]).all()


def test_without_bars_there_is_no_table():
    assert [len(table.columns) for table in vars(judge_realized([], 0.05)).values()] == [0] * 4
