"""The two intercepts of the asymmetric DCC, on residuals drawn from the original paper's model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.dcc import AsymmetricDcc
from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.marginals.margins import Margins

A, B, G = 0.01, 0.93, 0.04
ORIGINAL = AsymmetricDcc(intercept="original")


def evidence(z):
    shape = (len(z) + 1, z.shape[1])
    history = History(z, tuple(map(str, range(z.shape[1]))))
    return Evidence(history, Margins(z, np.zeros(shape), np.ones(shape)))


def scaled(q):
    return q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))


def simulate(days, assets, seed, correlation=0.4):
    target = correlation + (1 - correlation) * np.eye(assets)
    # E[n n'] of normal residuals, in closed form.
    negative = (target * np.arccos(-target) + np.sqrt(1 - target**2)) / (2 * np.pi)
    q, z = target, np.random.default_rng(seed).normal(size=(days, assets))
    for day in z:
        day[:] = np.linalg.cholesky(scaled(q)) @ day
        loss = np.minimum(day, 0)
        news = A * np.outer(day, day) + G * (np.outer(loss, loss) - negative)
        q = (1 - A - B) * target + news + B * q
    return z


@pytest.fixture(scope="module")
def z():
    return simulate(20_000, 5, 0)


@pytest.mark.parametrize("estimator", ["full", "composite"])
def test_the_original_intercept_recovers_known_parameters_and_rmgarchs_does_not(z, estimator):
    """Each tolerance is about three standard errors."""
    found, biased = (
        AsymmetricDcc(intercept=intercept, estimator=estimator).fit(evidence(z), None, 0).parameters
        for intercept in ("original", "rmgarch")
    )
    assert found["a"] == pytest.approx(A, abs=0.003)
    assert found["b"] == pytest.approx(B, abs=0.012)
    assert found["g"] == pytest.approx(G, abs=0.008)
    assert biased["a"] > 1.5 * A
    assert biased["g"] < 0.6 * G
    assert found["log_likelihood"] > biased["log_likelihood"] + 20


def test_only_the_original_intercept_gives_q_the_mean_qbar(z):
    """The cause of the bias: rmgarch's leaves g E[n] E[n]' over each day, and E[n]² = 1 / (2π)."""
    loss = np.minimum(z, 0)
    for model, excess in (ORIGINAL, 0.0), (AsymmetricDcc(), 1 / (2 * np.pi)):
        fit = model.fit(evidence(z), None, 0)
        a, b, g = fit.values.a, fit.values.b, fit.values.g
        news = (a * z.T @ z + g * loss.T @ loss) / len(z)
        mean = (fit.recursion(evidence(z)).intercept + news) / (1 - b)
        np.testing.assert_allclose((mean - fit.target) * (1 - b) / g, excess, atol=0.01)


def test_likelihood_past_forecast_and_paths_follow_the_papers_equation(z):
    fitted, z = z[:1000], z[:1010]
    fit, loss = ORIGINAL.fit(evidence(fitted), None, 0), np.minimum(fitted, 0)
    a, b, g = fit.values.a, fit.values.b, fit.values.g
    assert g > 0.01
    q = target = np.cov(fitted.T)
    intercept = (1 - a - b) * target - g * np.mean([np.outer(n, n) for n in loss], axis=0)
    expected = []
    for last in np.vstack([np.zeros(5), z]):
        n = np.minimum(last, 0)
        q = intercept + a * np.outer(last, last) + g * np.outer(n, n) + b * q
        expected.append(scaled(q))
    days = zip(fitted, expected, strict=False)
    likelihood = sum(stats.multivariate_normal.logpdf(x, cov=matrix) for x, matrix in days)
    assert fit.parameters["log_likelihood"] == pytest.approx(likelihood, abs=1e-3)
    np.testing.assert_allclose(fit.path(evidence(z)), expected[:-1], atol=1e-12)
    np.testing.assert_allclose(fit.forecast(evidence(z)).matrix, expected[-1], atol=1e-12)
    paths = CorrelationPaths(fit.recursion(evidence(fitted)))
    for day in z[1000:]:
        paths.advance(day[:, None], day[:, None])
    basis = np.eye(5 + paths.extra_shocks)
    root = paths.colour(basis[:5], basis[5:])
    np.testing.assert_allclose(root @ root.T, expected[-1], atol=1e-9)


@settings(max_examples=30)
@given(
    st.sampled_from(["rmgarch", "original"]),
    st.sampled_from(["full", "composite"]),
    st.sampled_from([(1, 0), (-1, 0), (0.6, 0.6), (0.9, -0.9)]),
    st.sampled_from([0.0, 0.03, 1.0]),
)
def test_q_stays_positive_beside_a_copy_a_hedge_or_a_mix(z, intercept, estimator, mix, noise):
    given = evidence(np.column_stack([z[:1500, :3], z[:1500, :2] @ mix + noise * z[-1500:, 4]]))
    fit = AsymmetricDcc(intercept=intercept, estimator=estimator).fit(given, None, 0)
    recursion = fit.recursion(given)
    assert np.linalg.eigvalsh(recursion.intercept)[0] > -1e-12
    matrix, factor = recursion.shared(60)
    np.testing.assert_allclose(factor @ factor.T, matrix, atol=1e-8)


def test_a_plain_copy_leaves_the_asymmetry_alone(z):
    alone = ORIGINAL.fit(evidence(z[:1500]), None, 0).parameters
    doubled = ORIGINAL.fit(evidence(z[:1500, [0, 1, 2, 3, 4, 1]]), None, 0).parameters
    assert alone["g"] > 0.01
    assert doubled == pytest.approx(alone, abs=1e-6)


def test_the_default_has_the_identity_from_which_its_random_streams_come():
    assert (
        AsymmetricDcc(intercept="rmgarch").identity() == '{"type": "adcc"}' != ORIGINAL.identity()
    )
