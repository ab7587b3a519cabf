from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from sklearn.tree import DecisionTreeRegressor

from corrrisk.data.history import History
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.fgd import Fgd, FgdFit
from corrrisk.marginals.volatility.fgd_descent import Examples, Loss, Tree, descend
from corrrisk.marginals.volatility.fgd_kernel import grow

MIXING = np.linalg.cholesky(0.5 + 0.5 * np.eye(3))


def spillover(days, effect, seed=0):
    """B's variance is 1 + effect after a gain of A, and else 1 − effect. The base says 1."""
    z = np.random.default_rng(seed).standard_normal((days + 1, 3)) @ MIXING.T
    truth = np.ones((days + 1, 3))
    truth[1:, 1] += effect * np.sign(z[:-1, 0])
    returns = (z * np.sqrt(truth))[:-1]
    base = Margins(returns, np.zeros_like(truth), np.ones_like(truth))
    return History(returns, ("A", "B", "C")), base, truth


def plain_loss(residuals, variances, matrix):
    density = stats.multivariate_normal(cov=matrix).logpdf((residuals / np.sqrt(variances)).T)
    return np.log(variances).sum() / 2 - density.sum() - residuals.size * np.log(2 * np.pi) / 2


def correlation(z):
    return z @ z.T / np.outer(*2 * [np.linalg.norm(z, axis=1)])


@given(st.integers(0, 999), st.integers(2, 6), st.integers(1, 40))
def test_trees_are_those_of_scikit_learn(seed, leaves, min_leaf):
    random = np.random.default_rng(seed)
    predictors, targets = random.integers(-20, 20, (4, 120)) / 8, random.standard_t(3, 120)
    order = np.argsort(predictors, axis=1)
    *splits, days = grow(order, np.sort(predictors, axis=1), targets, leaves, min_leaf)
    means = np.bincount(days, targets) / np.bincount(days)
    peer = DecisionTreeRegressor(max_leaf_nodes=leaves, min_samples_leaf=min_leaf, random_state=0)
    expected = peer.fit(predictors.T, targets).predict(predictors.T)
    assert Tree(0, *splits, means)(predictors) == pytest.approx(expected)


def test_steps_are_those_of_the_algorithm_done_by_brute_force():
    history, _, _ = spillover(200, 0.6)
    predictors, residuals = history.returns[:-1].T.copy(), history.returns[1:].T.copy()
    variances = np.random.default_rng(1).uniform(0.8, 1.25, residuals.shape)
    floors = 0.1 * variances
    for tree, loss in islice(descend(Examples(predictors, residuals, variances), 3, 20, 0.5), 3):
        matrix = correlation(residuals / np.sqrt(variances))
        candidates = []
        for series in range(3):

            def shifted(shifts, series=series, variances=variances):
                return variances + np.outer(np.eye(3)[series], shifts)

            def value(shifts, matrix=matrix):
                return plain_loss(residuals, shifted(shifts), matrix)

            downhill = -optimize.approx_fprime(np.zeros(199), value, 1e-6)
            peer = DecisionTreeRegressor(max_leaf_nodes=3, min_samples_leaf=20, random_state=0)
            nodes = peer.fit(predictors.T, downhill).apply(predictors.T)
            leaves = np.unique(nodes, return_inverse=True)[1]
            room = variances[series] - floors[series]
            bounds = [(-room[leaves == leaf].min(), None) for leaf in range(3)]
            found = optimize.minimize(lambda x, at=leaves: value(x[at]), np.zeros(3), bounds=bounds)
            candidates.append((found.fun, series, found.x[leaves]))
        _, series, shifts = min(candidates)
        assert tree.series == series
        assert tree(predictors) == pytest.approx(0.5 * shifts, abs=1e-3)
        variances = variances + np.outer(np.eye(3)[series], tree(predictors))
        renewed = correlation(residuals / np.sqrt(variances))
        assert loss(residuals, variances) == pytest.approx(
            plain_loss(residuals, variances, renewed)
        )


def test_a_spillover_is_found_and_holds_on_new_days():
    fit = Fgd().fit(*spillover(2000, 0.6)[:2], None, 0)
    assert (fit.trees[0].series, fit.trees[0].features[0]) == (1, 0)
    history, base, truth = spillover(1000, 0.6, seed=1)
    errors = np.abs(fit.variances(history, base).values - truth).mean(axis=0)
    assert errors[1] < 0.6 / 3
    assert errors[[0, 2]].max() < 0.1


def test_boosting_stops_early_where_there_is_nothing_to_learn():
    fits = [Fgd().fit(*spillover(500, 0, seed)[:2], None, 0) for seed in range(9)]
    assert np.median([fit.parameters[""]["steps"] for fit in fits]) <= 2


def test_a_flat_spell_leaves_variances_positive():
    history, _, _ = spillover(300, 0)
    predictors, residuals = history.returns[:-1].T.copy(), history.returns[1:].T.copy()
    residuals[1, predictors[0] > 0] = 0
    variances = np.ones_like(residuals)
    for tree, _ in islice(descend(Examples(predictors, residuals, variances.copy()), 3, 5, 1), 30):
        variances[tree.series] += tree(predictors)
    assert variances.min() == pytest.approx(0.1)


def test_a_floored_forecast_is_noted():
    history, base, _ = spillover(50, 0)
    none = np.zeros(0, int)
    fit = FgdFit(history.assets, 1, (Tree(2, none, none, np.zeros(0), np.array([-3.0])),))
    found = fit.variances(history, base)
    assert found.values[-1] == pytest.approx([1, 1, 0.1])
    assert [(note.kind, note.asset) for note in found.notes] == [("repair", "C")]


def test_a_repeated_series_makes_the_loss_singular_but_finite():
    z = spillover(200, 0)[0].returns.T
    repeated = Loss(z[[0, 1, 1]])
    assert repeated.singular
    assert not Loss(z).singular
    assert np.isfinite(repeated(repeated.z, np.ones_like(z)))
