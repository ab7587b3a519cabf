"""An allocation trades because its forecast moved, and not because its random numbers did."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import corrrisk
from corrrisk.backtest.day import Day
from corrrisk.backtest.stages import Assembly, SharedStages
from corrrisk.data.history import History
from corrrisk.risk.asset_returns import asset_covariance, asset_surprises
from corrrisk.risk.common_draws import CommonDraws
from corrrisk.risk.outlook import Outlook
from corrrisk.spec.parts import AnyMethod
from corrrisk.spec.schema import Spec
from tests.backtest.test_allocation import wide

WINDOW, DAYS, DECAY = 400, 40, 0.94
EWMA = {"marginal": {"mean": "zero", "volatility": "ewma"}, "correlation": "ewma"}
METHODS = [kind.model_fields["type"].default for kind in get_args(get_args(AnyMethod)[0])]


@pytest.fixture(scope="module")
def returns(dow_returns):
    return np.expm1(dow_returns.loc["2004":, ["JNJ", "JPM", "KO", "XOM"]].iloc[: WINDOW + DAYS])


def allocate(data, models, kind="simple", seed=7, **allocation):
    spec = {"data": {"kind": "simple_returns"}, "portfolio": {"returns": kind}, "models": models}
    spec |= {"backtest": {"window": WINDOW, "refit_every": DAYS}, "seed": seed}
    return corrrisk.allocate(spec | {"allocation": {"baselines": []} | allocation}, data, jobs=1)


def turnover(found):
    """By model, without the first purchase."""
    later = found.returns[found.returns["date"] > found.returns["date"].min()]
    return later.groupby("model")["turnover"].mean()


def outlook_of(returns, **sections):
    (model,) = Spec.model_validate(sections).resolved_models()
    window, weights = np.ascontiguousarray(returns), np.full(4, 0.25)
    day = Day("", "", True, History(window, tuple(returns)), (), len(window), weights, (), (), 7)
    joint = Assembly(SharedStages(), model.parts(), model.joint).joint(day)
    outlook = Outlook(window, weights, joint=joint)
    return model.method.fit(outlook), outlook


@pytest.mark.parametrize("objective", ["cvar", "variance"])
def test_weights_and_turnover_are_those_of_the_closed_form(returns, objective):
    past, expected = returns.to_numpy(), []
    for row in range(WINDOW, WINDOW + DAYS):
        covariance = (past[:row].T * DECAY ** np.arange(row)[::-1]) @ past[:row]
        expected.append(np.linalg.solve(covariance, np.ones(4)))
    expected /= np.sum(expected, axis=1, keepdims=True)
    drifted = expected[:-1] * (1 + past[WINDOW:-1])
    traded = np.abs(expected[1:] - drifted / drifted.sum(axis=1, keepdims=True)).sum(axis=1).mean()
    models = [{"name": method, "method": method, **EWMA} for method in ("normal", "t")]
    found = allocate(returns, models, objective=objective, bounds=[-2, 3])
    for name in ("normal", "t"):
        assert wide(found, name).to_numpy() == pytest.approx(expected, abs=1e-5)
        assert turnover(found)[name] == pytest.approx(traded, abs=1e-5)


@pytest.mark.parametrize("objective", ["cvar", "starr", "variance", "crra"])
def test_simulating_trades_about_as_much_as_the_exact_answer(returns, objective):
    # The forecasts move so slowly that fresh draws would be several times the true turnover.
    slow = {"type": "ewma", "decay": 0.998}
    slow = {"marginal": {"mean": "zero", "volatility": slow}, "correlation": slow}
    models = [{"name": name, "method": name, **slow} for name in ("normal", "monte_carlo")]
    keys = {"objective": objective, "means": "window" if objective != "cvar" else "model"}
    for seed in (1, 2, 7):
        found = allocate(returns, models, seed=seed, **keys)
        logs = allocate(returns, models[:1], "log", seed, **keys)
        exact = turnover(found)["normal"]
        assert max(turnover(found)["monte_carlo"], turnover(logs)["normal"]) < 1.2 * exact
        gaps = (wide(found, "monte_carlo") - wide(found, "normal")).abs().to_numpy()
        assert gaps.max() < (0.05 if objective in ("cvar", "starr") else 0.002)


@pytest.mark.parametrize(
    "sections",
    [
        *({"method": method} for method in METHODS if method not in ("historical", "fft")),
        {"method": "fft", "factors": "pca", "correlation": None},
        {"method": {"type": "filtered_portfolio", "shocks": "t"}},
        {"copula": "t", "marginal": {"volatility": "ewma", "distribution": "t"}},
    ],
    ids=str,
)
def test_every_methods_scenarios_have_the_risk_that_it_forecasts(returns, sections):
    given = {"marginal": EWMA["marginal"], "correlation": "constant"} | sections
    method, outlook = outlook_of(returns, **{key: part for key, part in given.items() if part})
    surprises, _ = asset_surprises(method, outlook, CommonDraws(7, 8000, 4, np.arange(4)))
    outcomes = np.sort(outlook.mean + surprises @ outlook.weights)
    expected = method.forecast(outlook).law.tail_mean(np.array([0.1]))[0]
    # This method's VaR scales past days by the portfolio's sigma, and not by each asset's.
    tolerance = 0.1 if method.type == "kernel_quantile" else 0.025
    assert outcomes[: len(outcomes) // 10].mean() == pytest.approx(expected, rel=tolerance)


def test_scenarios_survive_factors_that_swap_places_and_signs(returns):
    method, outlook = outlook_of(returns, factors="pca", marginal=EWMA["marginal"], method="fft")
    joint, order, signs = outlook.joint, [2, 0, 3, 1], np.array([[1], [-1], [-1], [1]])
    margins = replace(joint.margins, sigmas=joint.margins.sigmas[:, order])
    swapped = replace(joint, margins=margins, loadings=signs * joint.loadings[order])
    draws = CommonDraws(7, 500, 4, np.arange(4))
    before, after = (
        asset_surprises(method, each, draws)[0]
        for each in (outlook, replace(outlook, joint=swapped))
    )
    assert after == pytest.approx(before, abs=1e-9)
    assert np.cov(before.T) == pytest.approx(asset_covariance(outlook), rel=0.03)


@given(st.integers(0, 2**64 - 1), st.integers(0, 500))
def test_a_day_keeps_its_place_in_the_bootstrap_as_the_window_rolls(seed, first):
    draws = CommonDraws(seed, 2000, 1, np.arange(1))
    today, tomorrow = (draws.bootstrap(range(row, row + 1000)) for row in (first, first + 1))
    assert np.array_equal(today[1:], tomorrow[:-1])
    assert abs(today.sum() - 2000) < 5 * np.sqrt(2000)
    assert (today == 0).mean() == pytest.approx(stats.poisson.pmf(0, 2), abs=0.055)


def test_the_bootstrap_baseline_trades_no_more_at_a_blocks_edge(dow_returns):
    data = np.expm1(dow_returns.iloc[: WINDOW + 52, :4])
    models = [{"name": "historical", "method": "historical"}]
    found = allocate(data, models, objective="variance", baselines=["bootstrap"])
    weights = wide(found, "bootstrap")
    assert weights.diff().abs().sum(axis=1).iloc[50] < 0.02
    assert turnover(found)["bootstrap"] < 1.5 * turnover(found)["historical"]
    assert not np.allclose(weights, wide(found, "historical"), atol=1e-3)


def test_a_copula_that_cannot_keep_its_draws_is_warned_of(returns):
    model = {"name": "nested", "marginal": EWMA["marginal"]}
    model["copula"] = {"type": "hac", "family": "clayton"}
    found = allocate(returns.iloc[: WINDOW + 1], [model], objective="variance", scenarios=100)
    assert any("turnover is overstated" in warning for warning in found.warnings)
