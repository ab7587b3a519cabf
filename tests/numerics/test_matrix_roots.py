import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from corrrisk.numerics.matrix_roots import inverse_roots_times, symmetric_power


def correlations(seed, size, days):
    rng = np.random.default_rng(seed)
    sample = rng.normal(size=(days, size)) + rng.uniform(0, 5) * rng.normal(size=(days, 1))
    return np.atleast_2d(np.corrcoef(sample.T)), rng.normal(size=size)


@given(st.integers(0, 1000), st.integers(1, 25), st.integers(3, 60))
def test_the_inverse_root_is_that_of_scipy_even_for_singular_matrices(seed, size, days):
    matrix, vector = correlations(seed, size, days)
    expected = linalg.solve(linalg.sqrtm(matrix + 1e-6 * np.eye(size)).real, vector)
    found = inverse_roots_times(matrix[None].copy(), 1e-6, vector[None])[0]
    assert np.linalg.norm(found - expected) < 1e-6 * np.linalg.norm(expected)
    root = symmetric_power(matrix + 1e-6 * np.eye(size), -0.5)
    assert np.linalg.norm(root @ vector - expected) < 1e-6 * np.linalg.norm(expected)


def test_a_matrix_that_is_not_positive_definite_gives_nan_and_a_zero_vector_zero():
    matrices = np.array([[[1, 2.0], [2, 1]], np.eye(2)])
    found = inverse_roots_times(matrices, 0.0, np.array([[1.0, 0], [0, 0]]))
    np.testing.assert_array_equal(found, [[np.nan, np.nan], [0, 0]])
    assert np.isnan(symmetric_power(matrices[0], -0.5)).all()
