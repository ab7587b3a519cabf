import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from corrrisk.evaluation.comparison import confidence_set, diebold_mariano
from corrrisk.evaluation.simulator import Simulator

NOISE = np.random.default_rng(0).standard_normal((3, 500))


@pytest.mark.parametrize(("overlap", "lags"), [(1, 5), (10, 32)])
def test_diebold_mariano_is_statsmodels_newey_west_t_on_the_shared_days(overlap, lags):
    other = np.where(np.arange(500) < 100, np.nan, NOISE[1])
    fit = OLS((NOISE[0] - other)[100:], np.ones(400)).fit(
        cov_type="HAC", cov_kwds={"maxlags": lags}
    )
    days, difference, statistic, chance = diebold_mariano(NOISE[0], other[None], overlap).ravel()
    assert (days, difference, statistic) == pytest.approx((400, fit.params[0], fit.tvalues[0]))
    assert fit.pvalues[0] < chance < fit.pvalues[0] + 0.03


def test_equal_losses_do_not_differ_and_a_constant_difference_is_not_tested():
    chances = diebold_mariano(NOISE[0], np.array([NOISE[0], NOISE[0] + 1, NOISE[0] * np.nan]), 1)[3]
    assert chances == pytest.approx([1, np.nan, np.nan], nan_ok=True)


def test_the_confidence_set_keeps_copies_together_and_drops_worse_models():
    first, second, third = NOISE - NOISE.mean(axis=1, keepdims=True)
    losses = np.column_stack([third + 1, second + 0.01, first, second + 0.01, first + 0.001])
    worse, close, best, copy, dominated = confidence_set(losses, 1, Simulator(0, 199))
    assert (worse, best, dominated) == (0, 1, 0)
    assert 0.5 < close == copy < 1
