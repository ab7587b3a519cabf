import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk.evaluation.coverage import conditional_coverage, independence, kupiec, transitions

BREACHES = st.lists(st.booleans(), min_size=1, max_size=200).map(np.array)


@pytest.mark.parametrize(
    ("days", "count", "level", "statistic", "p_value"),
    [
        (250, 0, 0.99, 5.0252, 0.0250),
        (250, 250, 0.99, 2302.5851, 0.0),
        (4000, 216, 0.95, 1.3146, 0.2516),
        (500, 5, 0.99, 0.0, 1.0),
    ],
)
def test_kupiec_gives_the_known_values(days, count, level, statistic, p_value):
    result = kupiec(np.arange(days) < count, level)
    assert (result.statistic, result.p_value) == pytest.approx((statistic, p_value), abs=5e-5)


@given(BREACHES, st.floats(0.01, 0.999))
def test_kupiec_is_the_g_test_of_the_counts(breaches, level):
    binomial = stats.binom.logpmf(breaches.sum(), len(breaches), [breaches.mean(), 1 - level])
    expected = 2 * (binomial[0] - binomial[1])
    assert kupiec(breaches, level).statistic == pytest.approx(expected, abs=1e-8)


@given(BREACHES)
def test_independence_is_the_g_test_of_the_table_of_transitions(breaches):
    table = np.bincount(2 * breaches[:-1] + breaches[1:], minlength=4).reshape(2, 2)
    counts = transitions(breaches)
    assert [counts.n00, counts.n01, counts.n10, counts.n11] == table.ravel().tolist()
    expected = 0.0
    if table.sum(axis=0).all() and table.sum(axis=1).all():
        expected = stats.chi2_contingency(table, correction=False, lambda_=0).statistic
    assert independence(breaches).statistic == pytest.approx(expected, abs=1e-9)


def test_clustered_breaches_at_the_right_rate_fail_conditional_coverage():
    breaches = np.arange(1000) % 200 < 10
    assert kupiec(breaches, 0.95).p_value > 0.99
    result = conditional_coverage(breaches, 0.95)
    assert result.p_value == pytest.approx(np.exp(-result.statistic / 2), rel=1e-9, abs=0)
    assert result.p_value < 1e-10
