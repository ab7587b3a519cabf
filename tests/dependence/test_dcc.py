from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.dcc import AsymmetricDcc, Dcc
from corrrisk.dependence.dcc_composite import CompositeLikelihood
from corrrisk.dependence.dcc_likelihood import DccLikelihood
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.optimize import numerical_gradient


def evidence(z):
    shape = (len(z) + 1, z.shape[1])
    history = History(z, tuple(chr(ord("A") + column) for column in range(z.shape[1])))
    return Evidence(history, Margins(z, np.zeros(shape), np.ones(shape)))


def plain_matrices(z, a, b, g, sample=None):
    """The recursion as it is written, for every day and the next."""
    target, negative = np.cov(z[:sample].T), np.cov(np.minimum(z[:sample], 0).T)
    q = target
    for last in np.vstack([np.zeros(z.shape[1]), z]):
        loss = np.minimum(last, 0)
        news = a * np.outer(last, last) + g * np.outer(loss, loss)
        q = (1 - a - b) * target - g * negative + news + b * q
        yield q / np.sqrt(np.outer(np.diag(q), np.diag(q)))


def simulate(days, a, b, dof, seed):
    rng, target = np.random.default_rng(seed), 0.4 + 0.6 * np.eye(4)
    q, z = target, np.empty((days, 4))
    for day, shock in enumerate(rng.normal(size=z.shape)):
        root = np.linalg.cholesky(q) / np.sqrt(np.diag(q))[:, None]
        z[day] = root @ shock * np.sqrt((dof - 2) / rng.chisquare(dof))
        q = (1 - a - b) * target + a * np.outer(z[day], z[day]) + b * q
    return z


@given(st.integers(2, 19), st.integers(40, 90), st.booleans(), st.booleans())
def test_likelihood_and_gradient_meet_a_plain_loop(assets, days, asymmetric, student):
    rng = np.random.default_rng(days)
    z = rng.normal(size=(days, assets)) + rng.normal(size=(days, 1))
    a, b, g, dof = 0.03, 0.9, 0.02 * asymmetric, 7
    expected = sum(
        stats.multivariate_t.logpdf(x, shape=matrix * (dof - 2) / dof, df=dof)
        if student
        else stats.multivariate_normal.logpdf(x, cov=matrix)
        for x, matrix in zip(z, plain_matrices(z, a, b, g), strict=False)
    )
    negative = np.cov(np.minimum(z, 0).T) if asymmetric else None
    likelihood = DccLikelihood(z, np.cov(z.T), negative, student)
    point = np.array([a, b, *[g] * asymmetric, *[1 / dof] * student])
    value, gradient = likelihood.objective(point)
    assert value == pytest.approx(-expected, rel=1e-11)
    differences = numerical_gradient(lambda x: likelihood.objective(x)[0], point)
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-4)


def test_known_parameters_are_recovered():
    found = Dcc(likelihood="t").fit(evidence(simulate(12_000, 0.04, 0.93, 8, 1)), None, 0)
    assert found.parameters["a"] == pytest.approx(0.04, abs=0.005)
    assert found.parameters["b"] == pytest.approx(0.93, abs=0.01)
    assert found.parameters["dof"] == pytest.approx(8, abs=0.6)


@pytest.mark.parametrize("model", [Dcc(), AsymmetricDcc()], ids=["dcc", "adcc"])
def test_between_refits_the_recursion_goes_on_with_the_old_target(dow_returns, model):
    z = dow_returns.loc["2007":"2011", ["BAC", "GE", "KO"]]
    z = (z / z.pow(2).ewm(alpha=0.06).mean().pow(0.5)).to_numpy()
    fit = model.fit(evidence(z[:1000]), None, 0)
    assert fit.values.a > 0
    assert (fit.values.g > 0) == isinstance(model, AsymmetricDcc)
    expected = list(plain_matrices(z, fit.values.a, fit.values.b, fit.values.g, sample=1000))
    np.testing.assert_allclose(fit.path(evidence(z)), expected[:-1], atol=1e-12)
    np.testing.assert_allclose(fit.forecast(evidence(z)).matrix, expected[-1], atol=1e-12)


def test_a_warm_start_reaches_the_cold_optimum():
    z = simulate(1010, 0.04, 0.93, 8, 2)
    warm = Dcc().fit(evidence(z[10:]), Dcc().fit(evidence(z[:-10]), None, 0), 0)
    cold = Dcc().fit(evidence(z[10:]), None, 0)
    assert warm.parameters == pytest.approx(cold.parameters, abs=2e-5)


def test_a_copied_column_does_not_move_the_estimate():
    z = simulate(600, 0.04, 0.93, 8, 3)
    doubled = evidence(z[:, [0, 1, 2, 3, 1]])
    fit = Dcc().fit(doubled, None, 0)
    assert fit.parameters == pytest.approx(Dcc().fit(evidence(z), None, 0).parameters, abs=1e-6)
    assert [note.asset for note in fit.forecast(doubled).notes] in (["B"], ["E"])
    assert fit.forecast(doubled).matrix[1, 4] == pytest.approx(1)


def test_steps_taken_on_trust_stay_with_the_cold_optimum(dow_returns):
    returns = dow_returns.loc["2003":"2008"].to_numpy()
    returns = np.hstack([returns[:-700], returns[700:]])
    z, fit = returns / returns.std(axis=0), None
    for day in range(30):
        fit = Dcc().fit(evidence(z[day : day + 700]), fit, 0)
    cold = Dcc().fit(evidence(z[29:729]), None, 0)
    gap = fit.optima[0].point - cold.optima[0].point
    assert np.sqrt(gap @ cold.optima[0].hessian @ gap) < 0.005  # In standard errors.


@given(st.integers(2, 7), st.integers(30, 90), st.booleans(), st.booleans())
def test_the_composite_likelihood_is_the_sum_over_pairs(assets, days, asymmetric, student):
    rng = np.random.default_rng(days)
    z = rng.normal(size=(days, assets)) + rng.normal(size=(days, 1))
    point = np.array([0.03, 0.9, *[0.02] * asymmetric, *[1 / 7] * student])

    def objective(kind, z):
        negative = np.cov(np.minimum(z, 0).T) if asymmetric else None
        value, gradient = kind(z, np.cov(z.T), negative, student).objective(point)
        return np.array([value, *gradient])

    expected = sum(objective(DccLikelihood, z[:, pair]) for pair in combinations(range(assets), 2))
    np.testing.assert_allclose(objective(CompositeLikelihood, z), expected, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize(("assets", "reach"), [(17, 8), (24, 5), (30, 4), (129, 1)])
def test_many_assets_pair_with_their_next_unless_those_are_copies_or_constant(assets, reach):
    rng = np.random.default_rng(assets)
    z = rng.normal(size=(70, assets)) + rng.normal(size=(70, 1))
    z[:, 3], z[:, 9] = -2 * z[:, 2], 0.0
    point = np.array([0.03, 0.9, 0.02, 1 / 7])

    def objective(kind, z):
        value, gradient = kind(z, np.cov(z.T), np.cov(np.minimum(z, 0).T), True).objective(point)
        return np.array([value, *gradient])

    ring = [(i, (i + k) % assets) for i in range(assets) for k in range(1, reach + 1)]
    pairs = [pair for pair in ring if pair != (2, 3) and 9 not in pair]
    expected = sum(objective(DccLikelihood, z[:, pair]) for pair in pairs)
    np.testing.assert_allclose(objective(CompositeLikelihood, z), expected, rtol=1e-9)


def test_the_composite_estimator_recovers_known_parameters():
    found = Dcc(estimator="composite").fit(evidence(simulate(12_000, 0.04, 0.93, 50, 4)), None, 0)
    assert (found.values.a, found.values.b) == pytest.approx((0.04, 0.93), abs=0.01)


def test_the_composite_estimator_takes_more_assets_than_days():
    rng = np.random.default_rng(5)
    given = evidence(rng.normal(size=(40, 60)) + rng.normal(size=(40, 1)))
    matrix = Dcc(estimator="composite").fit(given, None, 0).forecast(given).matrix
    assert np.linalg.eigvalsh(matrix)[0] > 0.01
