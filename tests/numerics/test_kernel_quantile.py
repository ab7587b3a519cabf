import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.numerics.kernel_quantile import kernel_quantile


@given(st.integers(0, 10**6), st.floats(0.01, 0.99))
def test_the_estimate_minimises_the_weighted_pinball_loss(seed, probability):
    x, y = np.random.default_rng(seed).random((2, 50))
    weights = np.clip(1 - ((x - 0.4) / 0.3) ** 2, 0, None) ** 2
    (estimate,) = kernel_quantile(x, y, np.array([0.4]), probability, 0.3)
    losses = [weights @ ((y - guess) * (probability - (y < guess))) for guess in [estimate, *y]]
    assert losses[0] == pytest.approx(min(losses))


def test_a_point_with_no_neighbour_has_no_estimate():
    estimates = kernel_quantile(np.zeros(3), np.arange(3.0), np.array([0.0, 5.0]), 0.5, 1.0)
    assert estimates == pytest.approx([1.0, np.nan], nan_ok=True)
