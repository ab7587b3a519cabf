import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.dependence.base import CorrelationForecast
from corrrisk.dependence.matrices import is_positive_definite, repaired


@given(st.integers(2, 40), st.integers(0, 1000))
def test_any_symmetric_matrix_comes_out_valid_and_only_invalid_ones_change(size, seed):
    upper = np.triu(np.random.default_rng(seed).uniform(-1, 1, (size, size)), 1)
    matrix = upper + upper.T + np.eye(size)
    result = repaired(CorrelationForecast(matrix))
    assert is_positive_definite(result.matrix)
    assert (np.diag(result.matrix) == 1).all()
    assert (result.matrix == result.matrix.T).all()
    valid = np.linalg.eigvalsh(matrix)[0] > 1e-8
    assert len(result.notes) == (0 if valid else 1)
    assert np.array_equal(result.matrix, matrix) == valid


def test_a_singular_matrix_hardly_moves():
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(30, 10)))
    result = repaired(CorrelationForecast(matrix))
    assert "singular" in result.notes[0].reason
    np.testing.assert_allclose(result.matrix, matrix, atol=1e-6)


def test_missing_entries_become_zero():
    result = repaired(CorrelationForecast(np.array([[1, np.nan], [np.nan, np.nan]])))
    assert np.array_equal(result.matrix, np.eye(2))
    assert len(result.notes) == 1
