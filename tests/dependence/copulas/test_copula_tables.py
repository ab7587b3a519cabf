import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from corrrisk.dependence.copulas.curves import REACH, Curves
from corrrisk.dependence.copulas.kendall import kendall_matrix
from corrrisk.dependence.copulas.scores import rank_scores, residual_curves
from corrrisk.marginals.laws.empirical import EmpiricalFamily
from corrrisk.marginals.laws.evt import EvtFamily
from corrrisk.marginals.laws.ged import UnitGed
from corrrisk.marginals.laws.nig import NigFamily
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.skew_student import UnitSkewStudent
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.marginals.margins import Margins

SCORES = np.linspace(-REACH, REACH, 9973)
RESIDUALS = UnitStudent(5).quantile(np.random.default_rng(0).random(1000))


def table_errors(law):
    """Relative to the quantile, or to 1 where that is smaller."""
    found, exact = residual_curves((law,))(SCORES), law.quantile(special.ndtr(SCORES))
    assert (np.diff(found) >= 0).all()
    return np.abs(found - exact) / np.maximum(np.abs(exact), 1)


@pytest.mark.parametrize(
    "law",
    [
        *(StandardNormal(), UnitStudent(2.1), UnitSkewStudent(4, 0.6), UnitGed(1.01), UnitGed(20)),
        *(NigFamily().fit(RESIDUALS), EvtFamily().fit(RESIDUALS)),
    ],
)
def test_a_table_holds_the_quantiles_far_into_the_tails(law):
    assert table_errors(law).max() < 3e-4


def test_a_table_follows_the_steps_of_an_empirical_law():
    errors = table_errors(EmpiricalFamily().fit(RESIDUALS))
    assert errors.mean() < 3e-4 and errors.max() < 0.01


@given(st.floats(-3, 0), st.floats(0.1, 3))
def test_a_table_keeps_to_bounds_and_misses_a_kink_by_one_fine_step_at_most(low, high):
    found = Curves.of([lambda scores: scores.clip(low, high)])(SCORES)
    assert low - 1e-12 <= found.min() and found.max() <= high + 1e-12
    assert np.abs(found - SCORES.clip(low, high)).max() <= 2 * REACH / 4096 / 4 + 1e-12


def test_a_table_holds_its_ends_and_hides_no_nan():
    found = Curves.of([np.exp], 0, 1)(np.array([-np.inf, 7, np.nan]))
    np.testing.assert_allclose(found, [1, np.e, np.nan])


@given(st.integers(20, 200), st.sampled_from([0, 1, 12]))
def test_kendalls_tau_and_ranks_are_scipys_with_and_without_ties(days, decimals):
    values = np.random.default_rng(days).normal(size=(days, 3)).cumsum(axis=1).round(decimals)
    expected = [[stats.kendalltau(a, b).statistic for a in values.T] for b in values.T]
    np.testing.assert_allclose(kendall_matrix(values), expected, atol=1e-14)
    margins = Margins(values, np.zeros((days + 1, 3)), np.ones((days + 1, 3)))
    ranks = stats.rankdata(values, axis=0).T / (days + 1)
    np.testing.assert_allclose(special.ndtr(rank_scores(margins)), ranks)


def test_a_flat_series_has_no_tau():
    assert kendall_matrix(np.column_stack([np.arange(70.0), np.ones(70)]))[0, 1] == 0
