from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk.evaluation import exact
from corrrisk.evaluation.coverage import kupiec


@given(st.integers(1, 3000), st.floats(0, 1), st.sampled_from([0.001, 0.01, 0.05, 0.5, 0.9]))
def test_the_binomial_test_is_scipys(days, share, rate):
    count = round(days * min(1, 2 * share * rate))
    expected = stats.binomtest(count, days, rate).pvalue
    assert exact.binomial_p_values(days, rate)[count] == pytest.approx(expected, 1e-8, 1e-250)


def test_the_passing_range_holds_the_counts_that_scipy_accepts():
    accepted = [count for count in range(30) if stats.binomtest(count, 500, 0.01).pvalue > 0.05]
    assert exact.passing_range(500, 0.01, 0.05) == (accepted[0], accepted[-1])


def test_the_exact_kupiec_p_value_sums_the_counts_as_extreme():
    statistics = np.array([kupiec(np.arange(250) < count, 0.99).statistic for count in range(251)])
    law = stats.binom.pmf(range(251), 250, 0.01)
    expected = [law[statistics >= statistic].sum() for statistic in statistics[:15]]
    assert exact.kupiec_p_values(250, 0.01)[:15] == pytest.approx(expected)


@pytest.mark.parametrize("day", [1, 7, 100, 480])
def test_first_failure_is_a_ratio_of_geometric_likelihoods(day):
    waits = np.arange(1, 501)
    law = stats.geom.pmf(waits, 0.01)
    ratios = 2 * np.log(stats.geom.pmf(waits, 1 / waits) / law)
    expected = (ratios[day - 1], law[ratios >= ratios[day - 1]].sum() / law.sum())
    assert exact.first_failure(day, 500, 0.01) == pytest.approx(expected, abs=1e-9)


@given(st.integers(2, 12), st.integers(2, 12), st.integers(1, 6))
def test_the_law_of_short_gaps_counts_every_placement(days, count, longest):
    count = min(count, days)
    short = (np.diff(list(combinations(range(days), count))) <= longest).sum(axis=1)
    expected = np.bincount(short, minlength=count) / len(short)
    assert exact.short_gap_law(days, count, longest) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("days", "count", "longest"), [(9000, 450, 5), (1500, 1000, 25)])
def test_the_law_of_short_gaps_keeps_its_mean_in_long_samples(days, count, longest):
    chance = 1 - stats.hypergeom.pmf(0, days, count, longest)
    mean = exact.short_gap_law(days, count, longest) @ np.arange(count)
    assert mean == pytest.approx((count - 1) * chance)
