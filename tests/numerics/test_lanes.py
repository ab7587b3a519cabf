import numpy as np
import pytest

from corrrisk.numerics.jit import jit
from corrrisk.numerics.lanes import VECTOR_BYTES, fused, load, splat, sqrt, store, total, vectors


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


@jit
def with_products(x, found):
    a, b, c = load(x, 0), load(x, 1), load(x, 2)
    running = splat(1.0)
    for row in range(3):
        running *= load(x, row)
    store(found, 0, a * b + c)
    store(found, 1, c + a * b)
    store(found, 2, a * b - c)
    store(found, 3, c - a * b)
    store(found, 4, a * b - b * c)
    store(found, 5, running)
    store(found, 6, splat(fused(x[0, 0], x[1, 0], x[2, 0])))


def test_a_product_may_stand_on_either_side_of_a_sum():
    x, found = np.random.default_rng(2).integers(-99, 99, (3, 8)) * 1.0, vectors(7)
    with_products(x, found)
    a, b, c = x
    expected = [a * b + c, c + a * b, a * b - c, c - a * b, a * b - b * c, a * b * c]
    np.testing.assert_array_equal(found[:6], expected)
    assert found[6, 0] == found[0, 0]
