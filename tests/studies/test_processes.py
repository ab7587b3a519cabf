import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk.risk.laws import expected_shortfall, value_at_risk
from corrrisk.studies.processes.ar_correlation import ArCorrelation
from corrrisk.studies.processes.dcc_garch import DccGarch


def test_the_correlation_follows_its_autoregression_where_it_is_not_clipped():
    rho = ArCorrelation(noise=0.05).sample(20_000, np.random.default_rng(0)).correlations[:, 0]
    slope, intercept = np.polyfit(rho[:-1], rho[1:], 1)
    assert (slope, intercept) == pytest.approx((0.8, 0.1), abs=0.015)
    assert np.std(rho[1:] - 0.1 - 0.8 * rho[:-1]) == pytest.approx(0.05, rel=0.02)


def test_returns_carry_the_correlation_of_their_own_day():
    sample = ArCorrelation().sample(20_000, np.random.default_rng(0))
    (first, second), rho = (sample.returns / (0.08, 0.1)).T, sample.correlations[:, 0]
    assert rho.max() == 1 - 1e-5
    rest = (second - rho * first) / np.sqrt(1 - rho**2)
    assert np.cov(first, rest) == pytest.approx(np.eye(2), abs=0.04)


def test_the_dcc_truth_is_the_textbook_filter_of_its_own_returns():
    process = DccGarch(assets=2, dof=6)
    sample = process.sample(600, np.random.default_rng(0))
    h, (q11, q12, q22) = np.array([3e-4, 3e-4]), (1.0, 0.0, 1.0)
    for r in sample.returns[:-1]:
        x, y = r / np.sqrt(h)
        h = 1e-4 * 0.02 + 0.08 * r**2 + 0.9 * h
        q11, q22 = 0.02 + 0.04 * x * x + 0.94 * q11, 0.02 + 0.04 * y * y + 0.94 * q22
        q12 = 0.02 * 0.4 + 0.04 * x * y + 0.94 * q12
    assert sample.correlations[-1, 0] == pytest.approx(q12 / np.sqrt(q11 * q22))
    assert sample.law(599, np.array([1.0, 0.0])).sigma == pytest.approx(np.sqrt(h[0]))


@pytest.mark.parametrize("process", [ArCorrelation(), DccGarch(), DccGarch(dof=4.5)])
def test_the_true_law_of_a_long_short_book_is_calibrated(process):
    sample = process.sample(8000, np.random.default_rng(0))
    weights, level = np.linspace(1, -0.5, sample.returns.shape[1]), np.array([0.95])
    outcomes = sample.returns @ weights
    laws = [sample.law(row, weights) for row in range(len(outcomes))]
    pits = [law.cdf(outcome) for law, outcome in zip(laws, outcomes, strict=True)]
    assert stats.kstest(pits, "uniform").pvalue > 0.001
    var = np.concatenate([value_at_risk(law, level) for law in laws])
    es = np.concatenate([expected_shortfall(law, level) for law in laws])
    assert stats.binomtest(int((outcomes < -var).sum()), len(var), 0.05).pvalue > 0.001
    assert stats.ttest_1samp((-outcomes / es)[outcomes < -var], 1).pvalue > 0.001


@given(st.integers(2, 12), st.floats(0, 0.3), st.floats(-0.05, 0.95))
def test_true_matrices_are_correlations_and_names_keep_their_order(assets, a, correlation):
    process = DccGarch(assets=assets, a=a, b=0.69, correlation=correlation)
    sample = process.sample(5, np.random.default_rng(0))
    assert (np.linalg.eigvalsh(sample.matrices) > 0).all()
    assert (np.einsum("dii->di", sample.matrices) == 1).all()
    assert list(sample.panel().assets) == sorted(sample.panel().assets)
