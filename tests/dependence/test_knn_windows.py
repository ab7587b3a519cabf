import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corrrisk.data.history import History
from corrrisk.dependence import knn
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.knn_windows import WindowFit
from corrrisk.dependence.learner import Learner

ASSETS = 50
NAMES = tuple(map(str, range(ASSETS)))


@pytest.fixture(autouse=True, scope="module")
def no_table_is_small():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(knn, "_SMALL_TABLE", 0)
        yield


def evidence(returns, *place):
    return Evidence(History(returns, NAMES, *place))


def awkward_returns(seed):
    """With tied returns, a flat spell, a copied column, and windows that recur exactly."""
    random = np.random.default_rng(seed)
    returns = random.integers(-3, 4, (56, ASSETS)) / 100
    returns[20:29] = returns[35:44] = returns[47:56] = returns[2:11]
    returns[12:26, 3], returns[:, 5] = 0.001, returns[:, 4]
    return returns


@pytest.mark.parametrize("proxy", ["pearson", "spearman", "kendall"])
@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**32),
    neighbors=st.sampled_from([1, 2, 7, "all"]),
    weights=st.sampled_from(["uniform", "distance"]),
    extremes=st.sampled_from(["percent", "standardized", "none"]),
)
def test_blocks_give_what_the_table_of_all_pairs_gives(proxy, seed, neighbors, weights, extremes):
    model = Knn(proxy=proxy, lookback=4, neighbors=neighbors, weights=weights, extremes=extremes)
    returns = awkward_returns(seed)
    ours = model.fit(evidence(returns[:50]), None, 0)
    table = Learner.fit(model, evidence(returns[:50]), None, 0)
    assert isinstance(ours, WindowFit)
    later = evidence(returns)
    np.testing.assert_allclose(
        ours.forecast(later).matrix, table.forecast(later).matrix, atol=1e-12
    )
    np.testing.assert_allclose(ours.path(later), table.path(later), atol=1e-12)


def test_a_shared_memo_changes_no_bit_and_holds_no_table_of_pairs():
    model, returns, memo = Knn(lookback=4, neighbors=5, weights="distance"), awkward_returns(0), {}
    for first in range(6):
        warm = evidence(returns[first : first + 40], first, memo)
        cold = evidence(returns[first : first + 40].copy())
        matrices = [model.fit(given, None, 0).forecast(given).matrix for given in (warm, cold)]
        np.testing.assert_array_equal(*matrices)
    assert max(table.buffer.shape[1] for table in memo.values()) == 4 * ASSETS
