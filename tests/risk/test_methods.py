"""Whole forecasts against calculations written out by hand."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

WEIGHTS = {"GE": 0.7, "KO": -0.4, "XOM": 0.5}
W = np.array(list(WEIGHTS.values()))
RISKMETRICS = {"marginal": {"mean": "zero", "volatility": "ewma"}, "correlation": "ewma"}


@pytest.fixture
def frame(dow_returns):
    return dow_returns.loc["2007":, list(WEIGHTS)].iloc[:501]


def last_day(run, frame, weights=WEIGHTS, **sections):
    settings = {"backtest": {"window": len(frame) - 1}, "risk": {"levels": [0.99]}}
    return run(frame, portfolio={"weights": weights}, **settings, **sections).forecasts.iloc[0]


def ewma_covariances(returns):
    covariances = [returns.T @ returns / len(returns)]
    for row in returns:
        covariances.append(0.94 * covariances[-1] + 0.06 * np.outer(row, row))
    return covariances


def root(covariance):
    sigmas = np.sqrt(np.diag(covariance))
    values, vectors = linalg.eigh(covariance / np.outer(sigmas, sigmas))
    return sigmas[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T


def test_ewma_parts_make_riskmetrics(run, frame):
    sigma = np.sqrt(W @ ewma_covariances(frame.to_numpy()[:-1])[-1] @ W)
    row, realized = last_day(run, frame, **RISKMETRICS), frame.iloc[-1] @ W
    assert row["var"] == pytest.approx(sigma * stats.norm.ppf(0.99), rel=1e-12)
    assert row["es"] == pytest.approx(sigma * stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01)
    assert row["realized"] == pytest.approx(realized)
    assert row["pit"] == pytest.approx(stats.norm.cdf(realized / sigma))


def test_historical_is_the_windows_fifth_worst_day(run, frame):
    worst = np.sort(frame.to_numpy()[:-1] @ W)[:5]
    row = last_day(run, frame, method="historical")
    assert (row["var"], row["es"]) == pytest.approx((-worst[-1], -worst.mean()))


def test_filtered_scenarios_swap_each_days_covariance_for_tomorrows(run, frame):
    returns = frame.to_numpy()[:-1]
    *past, forecast = map(root, ewma_covariances(returns))
    scenarios = [W @ forecast @ np.linalg.solve(*day) for day in zip(past, returns, strict=True)]
    worst = np.sort(scenarios - np.mean(scenarios))[:5]
    row = last_day(run, frame, method="filtered_historical", **RISKMETRICS)
    assert (row["var"], row["es"]) == pytest.approx((-worst[-1], -worst.mean()), rel=1e-5)


def test_filtered_scenarios_of_a_repeated_asset_use_the_pseudo_inverse(run, frame):
    frame, weights = frame.assign(XOM2=frame["XOM"]), WEIGHTS | {"XOM2": 0.2}
    returns = frame.to_numpy()[:-1]
    *past, forecast = map(root, ewma_covariances(returns))
    shocks = [np.linalg.pinv(own, 1e-5) @ day for own, day in zip(past, returns, strict=True)]
    scenarios = np.array(shocks) @ forecast.T @ list(weights.values())
    worst = np.sort(scenarios - np.mean(scenarios))[:5]
    row = last_day(run, frame, weights, method="filtered_historical", **RISKMETRICS)
    assert (row["var"], row["es"]) == pytest.approx((-worst[-1], -worst.mean()), rel=1e-5)


def test_constant_correlation_is_that_of_the_standardised_residuals(run, frame):
    returns = frame.to_numpy()[:-1]
    sigmas = np.sqrt([np.diag(matrix) for matrix in ewma_covariances(returns)])
    exposures = W * sigmas[-1]
    expected = np.sqrt(exposures @ np.corrcoef((returns / sigmas[:-1]).T) @ exposures)
    row = last_day(run, frame, **RISKMETRICS | {"correlation": "constant"})
    assert row["sigma"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", ["historical", "filtered_historical"])
def test_a_short_book_takes_its_risk_from_the_upper_tail(run, method):
    law = stats.gamma(2, loc=-0.02, scale=0.01)
    frame = pd.DataFrame({"A": law.rvs(20_001, random_state=1)})
    frame.index = pd.bdate_range("1950", periods=len(frame))
    assert last_day(run, frame, {"A": -1}, method=method)["var"] == pytest.approx(
        law.ppf(0.99), rel=0.06
    )
    assert last_day(run, frame, {"A": 1}, method=method)["var"] == pytest.approx(
        -law.ppf(0.01), rel=0.06
    )


def test_the_t_method_recovers_the_degrees_of_freedom(run):
    returns = stats.multivariate_t(shape=0.5 + 0.5 * np.eye(3), df=6).rvs(20_001, random_state=1)
    frame = pd.DataFrame(returns / 100, pd.bdate_range("1950", periods=len(returns)), list("ABC"))
    result = run(frame, backtest={"window": 20_000}, correlation="constant", method="t")
    assert result.parameters["dof"].dropna().item() == pytest.approx(6, abs=0.7)


def test_singular_past_matrices_are_shrunk_and_counted(run, dow_returns):
    frame = dow_returns.loc["2003":].iloc[:501]
    models = [
        {"name": "noisy", "correlation": {"type": "moving_window", "lookback": 10}},
        {"name": "plain", "correlation": {"type": "moving_window", "lookback": 10}},
    ]
    models[0]["method"] = "filtered_historical"
    result = run(frame, backtest={"window": 500}, models=models)
    sigmas = result.forecasts.groupby("model")["sigma"].first()
    assert 0.7 < sigmas["noisy"] / sigmas["plain"] < 1.4
    assert result.events["reason"].str.contains("too noisy").sum() == 1


def test_the_portfolios_filtered_shocks_use_each_days_own_covariance(run, frame):
    returns = frame.to_numpy()[:-1]
    sigmas = np.sqrt([W @ matrix @ W for matrix in ewma_covariances(returns)])
    shocks = returns @ W / sigmas[:-1]
    shocks -= shocks.mean()
    worst = sigmas[-1] * np.sort(shocks)[:5]
    row = last_day(run, frame, method="filtered_portfolio", **RISKMETRICS)
    assert (row["var"], row["es"]) == pytest.approx((-worst[-1], -worst.mean()), rel=1e-10)
    method = {"type": "filtered_portfolio", "shocks": "t", "dof": 5}
    edge = np.sort(np.abs(shocks))[374]
    outside = shocks[np.abs(shocks) > edge]
    censored = stats.CensoredData(outside, interval=[[-edge, edge]] * 375)
    exact = partial(optimize.fmin, xtol=1e-12, ftol=1e-14)
    scale = sigmas[-1] * stats.t.fit(censored, fdf=5, floc=0, optimizer=exact)[2]
    row = last_day(run, frame, method=method, **RISKMETRICS)
    # A search for a maximum finds it to about the root of the machine's precision.
    assert row["var"] == pytest.approx(scale * stats.t.ppf(0.99, 5), rel=1e-7)


def test_the_own_return_model_is_the_marginal_of_the_weighted_series(run, frame):
    sections = {"marginal": {"volatility": "gjr"}, "method": "filtered_historical"}
    own = last_day(run, frame, factors="portfolio", **sections)
    alone = last_day(run, (frame @ W).to_frame("P"), {"P": 1}, **sections)
    assert own[["var", "es"]].tolist() == pytest.approx(alone[["var", "es"]].tolist(), rel=1e-6)
