import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from corrrisk.backtest.choice import NO_RATIO
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.risk.asset_returns import Elliptical
from tests.risk.test_optimisers import OBJECTIVES, choose, draw, within

NORMAL_CVAR = stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05
T_CVAR = -stats.t(5, scale=0.6**0.5).expect(ub=stats.t.ppf(0.05, 5) * 0.6**0.5) / 0.05


def market(seed, assets, standard=None, cash=None):
    sample = draw(seed, 100, assets)
    means, covariance = sample.mean(axis=0), np.cov(sample.T)
    if cash is not None:
        means[-1], covariance[-1], covariance[:, -1] = cash, 0, 0
    return Elliptical(means, covariance, standard or StandardNormal())


@pytest.mark.parametrize(
    ("standard", "k"), [(StandardNormal(), NORMAL_CVAR), (UnitStudent(5), T_CVAR)]
)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_where_no_bound_binds_the_weights_are_the_textbooks(objective, standard, k):
    law = market(1, 6, standard)
    ones, tilted = np.linalg.solve(law.covariance, np.stack([np.ones(6), law.means], axis=1)).T
    safest, tilt = ones / ones.sum(), tilted - ones * tilted.sum() / ones.sum()
    expected, tolerance = {
        "variance": (safest, 1e-6),
        "cvar": (safest + tilt / np.sqrt(ones.sum() * (k**2 - law.means @ tilt)), 1e-6),
        "starr": (tilted / tilted.sum(), 1e-6),
        # Merton's rule leaves out terms of the size of a day's variance times the aversion squared.
        "crra": (safest + tilt / 20, 0.02),
    }[objective]
    weights, notes = choose(law, within(-5, 5, 6), objective, risk_aversion=20)
    assert notes == () and weights == pytest.approx(expected, abs=tolerance)


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([(0, 1), (0.1, 0.4), (-0.5, 1.5)]), st.booleans())
def test_no_portfolio_on_a_grid_is_better_even_beside_cash(seed, limits, cash):
    law, steps = market(seed, 3, cash=0 if cash else None), np.linspace(*limits, 41)
    grid = np.array([(a, b, 1 - a - b) for a in steps for b in steps])
    grid = grid[(limits[0] - 1e-12 <= grid[:, 2]) & (grid[:, 2] <= limits[1] + 1e-12)]
    nodes, chances = np.polynomial.hermite_e.hermegauss(9)
    for objective in OBJECTIVES:
        weights, notes = choose(law, within(*limits, 3), objective)
        rivals = np.vstack([weights, grid])
        means, variances = rivals @ law.means, np.vecdot(rivals @ law.covariance, rivals)
        cvars = NORMAL_CVAR * np.sqrt(variances) - means
        wealth = 1 + means + np.outer(nodes, np.sqrt(variances))
        losses = {
            "variance": 100 * variances,
            "cvar": cvars,
            "starr": -means / np.maximum(cvars, 1e-12),
            "crra": chances @ wealth**-4 / chances.sum(),
        }[objective]
        assert notes == () and losses[0] <= losses.min() + 1e-8, objective


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_duplicate_column_changes_nothing(objective):
    law, twice = market(3, 4), [0, 1, 2, 3, 0]
    expected, _ = choose(law, within(0, 1, 4), objective)
    singular = Elliptical(law.means[twice], law.covariance[np.ix_(twice, twice)], law.standard)
    weights, notes = choose(singular, within(0, 1, 5), objective)
    assert notes == ()
    assert [weights[0] + weights[4], *weights[1:4]] == pytest.approx(expected, abs=1e-5)


def test_without_a_best_ratio_the_least_cvar_stands_in():
    earning = market(5, 3, cash=1e-4)
    losing = Elliptical(-earning.means, earning.covariance, earning.standard)
    for law, reason in ((earning, "no bound"), (losing, "positive mean")):
        weights, (note,) = choose(law, within(0, 1, 3), "starr")
        assert note.used == NO_RATIO and reason in note.reason
        assert weights == pytest.approx([0, 0, 1], abs=1e-6)
