import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import OptimizeResult, linprog

from corrrisk.backtest.choice import NO_RATIO, UNSOLVED, optimise
from corrrisk.risk import smooth_programme, tail_programme
from corrrisk.risk.bounds import Bounds
from corrrisk.spec.allocation import AllocationSettings

OBJECTIVES = ["cvar", "starr", "variance", "crra"]


def draw(seed, count, assets):
    rng = np.random.default_rng(seed)
    shocks = rng.standard_t(5, (count, assets)) + rng.standard_t(5, (count, 1))
    shocks *= rng.uniform(0.005, 0.02, assets)
    return shocks - shocks.mean(axis=0) + rng.uniform(0.0002, 0.002, assets)


def within(low, high, assets):
    return Bounds(np.full(assets, low, float), np.full(assets, high, float))


def choose(scenarios, bounds, objective, **keys):
    return optimise(scenarios, AllocationSettings(objective=objective, **keys), bounds)


def cvar(outcomes, level=0.95):
    tail = len(outcomes) * (1 - level)
    return -np.clip(tail - np.arange(len(outcomes)), 0, 1) @ np.sort(outcomes, axis=0) / tail


def loss(objective, outcomes, aversion):
    if objective == "crra":
        wealth = 1 + outcomes
        utility = np.log(wealth) if aversion == 1 else wealth ** (1 - aversion) / (1 - aversion)
        return -utility.mean(axis=0)
    if objective == "starr":
        return -outcomes.mean(axis=0) / cvar(outcomes)
    return cvar(outcomes) if objective == "cvar" else outcomes.var(axis=0)


@pytest.mark.parametrize("limits", [(0, 1), (0.1, 0.4), (-0.5, 1.5)])
@pytest.mark.parametrize(
    ("objective", "aversion"), [*itertools.product(OBJECTIVES, [5]), ("crra", 1), ("crra", 0.5)]
)
def test_no_portfolio_on_a_grid_beats_the_optimiser(objective, aversion, limits):
    scenarios, steps = draw(1, 150, 3), np.linspace(*limits, 121)  # A tail of 7.5 scenarios.
    grid = np.array([(a, b, 1 - a - b) for a in steps for b in steps])
    grid = grid[(limits[0] - 1e-12 <= grid[:, 2]) & (grid[:, 2] <= limits[1] + 1e-12)]
    weights, notes = choose(scenarios, within(*limits, 3), objective, risk_aversion=aversion)
    losses = loss(objective, scenarios @ grid.T, aversion)
    assert notes == () and weights.sum() == pytest.approx(1, abs=1e-12)
    assert limits[0] <= weights.min() and weights.max() <= limits[1]
    assert loss(objective, scenarios @ weights, aversion) <= losses.min() + 1e-12
    assert weights == pytest.approx(grid[losses.argmin()], abs=0.05)


@given(st.integers(0, 999), st.integers(2, 8), st.sampled_from([0, -0.3]))
def test_the_dual_on_few_scenarios_finds_the_primal_optimum_on_all(seed, assets, low):
    scenarios, count = draw(seed, 200, assets), 200
    primal = linprog(
        np.r_[np.zeros(assets), 1, np.full(count, 1 / 10)],
        A_ub=-np.hstack([scenarios, np.ones((count, 1)), np.eye(count)]),
        b_ub=np.zeros(count),
        A_eq=[np.r_[np.ones(assets), np.zeros(count + 1)]],
        b_eq=[1],
        bounds=[(low, 0.6)] * assets + [(None, None)] + [(0, None)] * count,
    )
    weights, _ = choose(scenarios, within(low, 0.6, assets), "cvar")
    assert cvar(scenarios @ weights) == pytest.approx(primal.fun, rel=1e-7)


def test_minimum_variance_has_its_closed_form_where_no_bound_binds():
    scenarios = draw(2, 500, 12)
    expected = np.linalg.solve(np.cov(scenarios.T), np.ones(12))
    weights, _ = choose(scenarios, within(-5, 5, 12), "variance")
    assert weights == pytest.approx(expected / expected.sum(), abs=1e-6)


def test_log_utility_bets_as_kelly_does_even_where_a_bound_allows_ruin():
    bet = np.repeat([[1.0, 0.0], [-1.0, 0.0]], [60, 40], axis=0)
    weights, notes = choose(bet, within(-2, 3, 2), "crra", risk_aversion=1)
    assert notes == () and weights == pytest.approx([0.2, 0.8], abs=1e-6)


@pytest.mark.parametrize("objective", ["cvar", "starr", "variance"])
def test_the_scale_of_returns_and_a_duplicate_column_change_nothing(objective):
    scenarios = draw(3, 300, 4)
    expected, _ = choose(scenarios, within(0, 1, 4), objective)
    weights, notes = choose(scenarios[:, [0, 1, 2, 3, 0]] / 1e4, within(0, 1, 5), objective)
    assert notes == ()
    assert [weights[0] + weights[4], *weights[1:4]] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("assets", [1, 4])
def test_bounds_that_leave_one_portfolio_give_it(objective, assets):
    weights, notes = choose(draw(4, 100, assets), within(0, 1 / assets, assets), objective)
    assert notes == () and weights == pytest.approx(np.full(assets, 1 / assets))


@pytest.mark.parametrize(("shift", "reason"), [(-0.01, "positive mean"), (0.1, "no bound")])
def test_without_a_best_ratio_the_least_cvar_stands_in(shift, reason):
    scenarios, bounds = draw(5, 200, 3) + shift, within(0, 1, 3)
    weights, (note,) = choose(scenarios, bounds, "starr")
    assert note.used == NO_RATIO and reason in note.reason
    assert np.array_equal(weights, choose(scenarios, bounds, "cvar")[0])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_failed_solver_gives_the_most_equal_weights_and_says_so(objective, monkeypatch):
    monkeypatch.setattr(tail_programme, "linprog", lambda *_, **__: OptimizeResult(success=False))
    stuck = lambda _, start, **__: OptimizeResult(x=start, success=True)  # noqa: E731
    monkeypatch.setattr(smooth_programme, "minimize", stuck)
    bounds = Bounds(np.zeros(3), np.array([0.1, 1, 1]))
    weights, (note,) = choose(draw(6, 200, 3), bounds, objective)
    assert note.used == UNSOLVED and weights == pytest.approx([0.1, 0.45, 0.45])
