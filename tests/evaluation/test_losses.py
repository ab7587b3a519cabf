import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.metrics import mean_pinball_loss

from corrrisk.evaluation.losses import fz0, pinball

RETURNS = 0.01 * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)


@pytest.mark.parametrize("level", [0.3, 0.95, 0.99])
def test_pinball_agrees_with_scikit_learn(level):
    var = np.random.default_rng(0).uniform(0, 0.03, len(RETURNS))
    expected = mean_pinball_loss(RETURNS, -var, alpha=1 - level)
    assert pinball(RETURNS, var, level).mean() == pytest.approx(expected)


def test_fz0_is_lowest_at_the_true_var_and_es():
    quantile = stats.norm.ppf(0.95)
    var, es = 0.01 * quantile, 0.01 * stats.norm.pdf(quantile) / 0.05
    best = optimize.minimize(
        lambda risk: fz0(RETURNS, *np.exp(risk), 0.95).mean(), [-4.5, -3.5], method="Nelder-Mead"
    )
    assert np.exp(best.x) == pytest.approx([var, es], rel=1e-3)
    assert best.fun == pytest.approx(np.log(es), abs=1e-3)
