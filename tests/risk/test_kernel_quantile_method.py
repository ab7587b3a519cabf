import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk.numerics.kernel_quantile import nearest_rank_weights
from corrrisk.risk.kernel_quantile import WeightedScenarios
from corrrisk.risk.laws import Scenarios

P = np.array([0.01, 0.05, 0.3, 0.99])
RISKMETRICS = {"marginal": {"mean": "zero", "volatility": "ewma"}, "correlation": "ewma"}
STATIC = {"marginal": {"mean": "zero", "volatility": "constant"}, "correlation": "constant"}


def last_day(run, frame, method="kernel_quantile", **sections):
    settings = {"backtest": {"window": len(frame) - 1}, "risk": {"levels": [0.95]}}
    return run(frame, method=method, **settings, **sections).forecasts.iloc[0]


def dated(returns):
    return pd.DataFrame({"A": returns}, pd.bdate_range("1950-01-02", periods=len(returns)))


@given(st.lists(st.integers(1, 5), min_size=100, max_size=100))
def test_whole_weights_are_repeated_scenarios(repeats):
    outcomes = np.sort(np.random.default_rng(0).normal(size=100))
    law = WeightedScenarios(outcomes, np.array(repeats) / sum(repeats))
    plain = Scenarios(np.repeat(outcomes, repeats))
    np.testing.assert_array_equal(law.quantile(P), plain.quantile(P))
    np.testing.assert_allclose(law.tail_mean(P), plain.tail_mean(P))
    assert (law.mean, law.sigma) == pytest.approx((plain.mean, plain.sigma))
    assert 0 < law.cdf(-9) < law.cdf(0) < law.cdf(9) < 1


@given(st.floats(-100, 100))
def test_there_are_as_many_neighbours_beyond_the_edge_as_in_the_middle(point):
    weights = nearest_rank_weights(np.random.default_rng(0).normal(size=1000), point, 0.5)
    assert 500 <= np.count_nonzero(weights) <= 502
    assert 1 / (weights @ weights) > 340


def test_the_forecast_minimises_the_kernel_weighted_pinball_loss(run, dow_returns):
    frame = dow_returns.loc["2007":, ["GE", "KO", "XOM"]].iloc[:501]
    returns = frame.to_numpy()[:-1].mean(axis=1)
    variances = [np.mean(returns**2)]
    for each in returns:
        variances.append(0.94 * variances[-1] + 0.06 * each**2)
    sigmas = np.sqrt(variances)
    distances = np.abs(stats.rankdata(sigmas[:-1]) - 0.5 - np.sum(sigmas[:-1] < sigmas[-1]))
    weights = np.maximum(1 - (distances / (np.sort(distances)[374] + 1)) ** 2, 0) ** 2
    y = returns * sigmas[-1] / sigmas[:-1]
    y -= y.mean()
    losses = [weights @ ((y - q) * (0.05 - (y < q))) / weights.sum() for q in y]
    row = last_day(run, frame, **RISKMETRICS)
    assert row["var"] == pytest.approx(-y[np.argmin(losses)])
    assert row["es"] == pytest.approx(min(losses) / 0.05 - np.average(y, weights=weights))


def test_a_covariate_that_never_moves_gives_historical_simulation(run, dow_returns):
    frame, columns = dow_returns[["GE", "KO"]].iloc[:501], ["var", "es", "pit"]
    frame = frame - frame[:-1].mean()
    found, expected = last_day(run, frame, **STATIC), last_day(run, frame, "historical")
    assert list(found[columns]) == pytest.approx(list(expected[columns]))


@pytest.mark.parametrize(("eve", "sigma"), [(-0.02, 0.02), (0.02, 0.01)])
def test_the_previous_return_finds_a_risk_that_doubles_after_a_loss(run, eve, sigma):
    shocks = np.random.default_rng(0).normal(size=20_000)
    returns = np.append(shocks[1:] * np.where(shocks[:-1] < 0, 0.02, 0.01), [eve, 0])
    method = {"type": "kernel_quantile", "covariate": "previous_return", "span": 0.4}
    row = last_day(run, dated(returns), method, **STATIC)
    assert row["var"] == pytest.approx(1.645 * sigma, rel=0.06)


def test_in_a_crisis_var_follows_sigma_beyond_every_loss_in_the_window(run):
    calm = 0.005 * np.random.default_rng(0).normal(size=1000)
    frame = dated(np.append(calm, [0.05] * 10 + [0]))
    found, normal = (last_day(run, frame, m, **RISKMETRICS) for m in ("kernel_quantile", "normal"))
    assert found["var"] > -2 * calm.min()
    assert found["var"] == pytest.approx(normal["var"], rel=0.2)


def test_paths_draw_days_by_todays_weights(run):
    shocks = np.random.default_rng(0).normal(size=10_000)
    returns = np.append(shocks[1:] * np.where(shocks[:-1] < 0, 0.02, 0.01), [-0.02] + [0] * 4)
    table = run(
        dated(returns),
        method={"type": "kernel_quantile", "covariate": "previous_return", "span": 0.4},
        backtest={"window": 10_000},
        portfolio={"returns": "log"},
        risk={"levels": [0.95], "horizons": [1, 4]},
        **STATIC,
    ).forecasts
    sigmas = table.groupby("horizon")["sigma"].first()
    assert sigmas[4] == pytest.approx(2 * sigmas[1], rel=0.03)
