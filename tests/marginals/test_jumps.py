import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk.marginals.jumps import has_jumps, without_jumps
from corrrisk.marginals.laws.student_tails import StudentTails


def test_the_crash_of_1987_and_the_other_worst_days_keep_their_size(dji30):
    z = (dji30 / dji30.pow(2).ewm(alpha=0.06).mean().shift().pow(0.5)).to_numpy()[20:]
    assert np.abs(z).max() > 15
    assert not any(has_jumps(z[first : first + 1000]).any() for first in range(0, 4500, 250))


@given(st.integers(0, 1000), st.floats(1, 1e6))
def test_only_the_jump_is_cut_down_and_it_stays_the_worst_day(seed, size):
    z = np.random.default_rng(seed).normal(size=(500, 2))
    z[7, 0] = -5 * size
    found = without_jumps(z)
    np.testing.assert_array_equal(np.delete(found.ravel(), 14), np.delete(z.ravel(), 14))
    assert max(z[7, 0], -50) <= found[7, 0] <= -5
    assert has_jumps(z).tolist() == [found[7, 0] != z[7, 0], False]


def test_a_series_that_hardly_ever_moves_has_no_jumps():
    z = np.where(np.arange(500) == 3, 20.0, 0.0)
    assert without_jumps(z) is z


@pytest.mark.parametrize("dof", [4, 8])
def test_the_t_of_the_tails_recovers_a_t_whatever_lies_in_the_centre(dof):
    sample = 2 * stats.t(dof, scale=(1 - 2 / dof) ** 0.5).ppf((np.arange(20_000) + 0.5) / 20_000)
    for each in sample, np.where(np.abs(sample) < 1, 0, sample):
        tails = StudentTails.of(each)
        assert tails.dof() == pytest.approx(dof, rel=0.02)
        assert tails.deviation(dof) == pytest.approx(2, rel=0.005)


def test_one_wild_value_hardly_moves_the_t_of_the_tails():
    sample = np.random.default_rng(0).standard_t(6, 1000)
    plain, wild = StudentTails.of(sample), StudentTails.of(np.append(sample, 1000))
    assert wild.deviation(6) == pytest.approx(plain.deviation(6), rel=0.02)
