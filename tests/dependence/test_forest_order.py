import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from corrrisk.dependence.forest_order import SortedTable


@given(st.integers(0, 2**32), st.integers(0, 45), st.integers(-5, 70), st.integers(-1, 1))
@example(0, 1, 1, 0)
@example(0, 0, 1, 0)
def test_a_moved_table_equals_a_stable_sort_even_if_the_hint_is_wrong(seed, dropped, added, error):
    panel = np.random.default_rng(seed).integers(-9, 9, (120, 4)).astype(np.float32)
    values = panel[dropped : max(40 + added, dropped + 1)].copy()
    values[:, -1] *= -1
    moved = SortedTable.of(panel[:40]).moved(values, dropped + error)
    expected = [sorted(range(len(values)), key=column.__getitem__) for column in values.T]
    np.testing.assert_array_equal(moved.order, expected)
    np.testing.assert_array_equal(moved.ranks, np.argsort(expected, axis=1))
