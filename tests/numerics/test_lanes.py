import numpy as np
import pytest

from corrrisk.numerics.jit import jit
from corrrisk.numerics.lanes import VECTOR_BYTES, load, sqrt, store, total, vectors


@jit
def mix(x, y):
    value = (2 * sqrt(load(x, 1)) - load(y, 0)) / (load(y, 1) + 1)
    store(x, 0, value)
    return total(value)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_vector_arithmetic_is_numpys(dtype):
    x, y = vectors(2, dtype), vectors(2, dtype)
    x[:], y[:] = np.random.default_rng(1).uniform(size=(2, *x.shape))
    expected = (2 * np.sqrt(x[1]) - y[0]) / (y[1] + 1)
    assert mix(x, y) == pytest.approx(expected.sum(), rel=1e-5)
    np.testing.assert_allclose(x[0], expected, rtol=1e-5)
    assert x.ctypes.data % VECTOR_BYTES == 0
