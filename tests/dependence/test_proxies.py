from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk.dependence.proxies import PairCorrelations
from corrrisk.errors import FitError

PEERS = {"pearson": stats.pearsonr, "kendall": stats.kendalltau, "spearman": stats.spearmanr}


@pytest.mark.parametrize("proxy", PEERS)
@pytest.mark.parametrize(("lookback", "assets"), [(4, 2), (10, 11), (65, 3), (66, 3), (140, 4)])
def test_windows_with_ties_agree_with_scipy(proxy, lookback, assets):
    returns = np.random.default_rng(0).normal(0, 0.01, (lookback + 3, assets)).round(3)
    expected = [
        [PEERS[proxy](*pair).statistic for pair in combinations(returns[day:][:lookback].T, 2)]
        for day in range(4)
    ]
    table = PairCorrelations(proxy, lookback).compute(returns)
    np.testing.assert_allclose(table, expected, atol=1e-13)


@given(st.sampled_from(list(PEERS)), st.integers(3, 80), st.integers(2, 18), st.integers(0, 2**32))
def test_a_window_is_the_same_to_the_bit_alone_or_among_others(proxy, lookback, assets, seed):
    returns = np.random.default_rng(seed).integers(-2, 3, (lookback + 20, assets)) / 300
    statistic = PairCorrelations(proxy, lookback)
    table = statistic.compute(returns)
    assert np.abs(table).max() <= 1
    np.testing.assert_array_equal(statistic.compute(returns[7:]), table[7:])
    np.testing.assert_array_equal(statistic.compute(returns[-lookback:]), table[-1:])


@pytest.mark.parametrize("proxy", PEERS)
def test_an_asset_that_is_flat_up_to_rounding_has_correlation_zero(proxy):
    returns = np.random.default_rng(0).normal(0, 0.01, (11, 4))
    returns[:10, 0] = 0
    returns[:10, 1] = np.diff(np.log(100 * 1.0001 ** np.arange(11)))
    assert np.ptp(returns[:10, 1]) > 0
    flat, moving = PairCorrelations(proxy, 10).compute(returns)
    assert list(flat[:5]) == [0] * 5
    assert flat[5] == pytest.approx(PEERS[proxy](*returns[:10, 2:].T).statistic)
    assert moving[0] != 0


def test_a_history_shorter_than_the_window_is_refused():
    with pytest.raises(FitError, match="9 rows do not fill a lookback of 10"):
        PairCorrelations("pearson", 10).compute(np.zeros((9, 2)))
