import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.covariance import ledoit_wolf

from corrrisk.dependence.shrinkage import shrunk_correlation


@given(st.integers(2, 30), st.integers(10, 80))
def test_linear_shrinkage_is_scikit_learns(assets, days):
    rng = np.random.default_rng(days)
    z = rng.normal(size=(days, assets)) + rng.normal(size=(days, 1))
    expected = ledoit_wolf((z - z.mean(axis=0)) / z.std(axis=0))[0]
    np.testing.assert_allclose(shrunk_correlation(z, "linear"), expected, atol=1e-12)


@pytest.mark.parametrize("days", [60, 300])
def test_nonlinear_shrinkage_comes_close_to_the_best_eigenvalues(days):
    """The best that keeps the sample's eigenvectors u has the eigenvalues u' truth u."""
    sector = np.arange(120) // 30
    truth = 0.2 + 0.3 * (sector == sector[:, None]) + 0.5 * np.eye(120)
    z = np.random.default_rng(days).multivariate_normal(np.zeros(120), truth, days)
    axes = np.linalg.eigh(np.corrcoef(z.T))[1]
    best = axes * np.diag(axes.T @ truth @ axes) @ axes.T

    def risk(matrix):
        weights = np.linalg.solve(matrix, np.ones(120))
        return weights @ truth @ weights / weights.sum() ** 2

    assert risk(shrunk_correlation(z, "nonlinear")) < 1.1 * risk(best)
    assert risk(shrunk_correlation(z, "nonlinear")) < risk(shrunk_correlation(z, "linear"))


def test_a_long_sample_is_hardly_shrunk_and_a_copy_stays_a_copy():
    z = np.random.default_rng(1).normal(size=(20_000, 4)).cumsum(axis=1)[:, [0, 1, 2, 3, 3]]
    np.testing.assert_allclose(shrunk_correlation(z, "nonlinear"), np.corrcoef(z.T), atol=1e-3)
