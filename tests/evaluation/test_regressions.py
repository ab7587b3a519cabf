import numpy as np
import pytest
from scipy import stats

from corrrisk.evaluation import regressions

SCORES = np.random.default_rng(0).normal(-0.2, 1.3, 400)


@pytest.mark.parametrize("rate", [0.025, 0.7])
def test_the_tail_test_is_scipys_censored_normal_fit(rate):
    cut = stats.norm.ppf(rate)
    tail, censored = SCORES[cut > SCORES], np.full(np.sum(cut <= SCORES), cut)
    laws = stats.norm(*stats.norm.fit(stats.CensoredData(tail, right=censored))), stats.norm()
    best, standard = (law.logpdf(tail).sum() + law.logsf(censored).sum() for law in laws)
    assert regressions.berkowitz_tail(SCORES, rate).statistic == pytest.approx(
        2 * (best - standard)
    )


def test_berkowitz_is_close_to_the_ratio_of_a_least_squares_autoregression():
    line = stats.linregress(SCORES[:-1], SCORES[1:])
    errors = SCORES[1:] - line.intercept - line.slope * SCORES[:-1]
    gain = stats.norm.logpdf(errors, scale=errors.std()) - stats.norm.logpdf(SCORES[1:])
    assert regressions.berkowitz(SCORES).statistic == pytest.approx(2 * gain.sum(), abs=0.01)


def test_dynamic_quantile_is_a_projection_and_a_constant_var_costs_a_degree_of_freedom():
    hits = np.less(SCORES, -2) - 0.05
    design = np.array([[1, *hits[day - 4 : day], SCORES[day - 1] ** 2] for day in range(4, 400)])
    moments = design.T @ hits[4:]
    expected = moments @ np.linalg.inv(design.T @ design) @ moments / (0.05 * 0.95)
    result = regressions.dynamic_quantile(SCORES, np.full(400, 2.0), 0.05)
    assert (result.statistic, result.dof) == pytest.approx((expected, 6))
