"""The order of the rows by each covariate: found once for all trees, and kept from day to day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corrrisk.numerics.arrays import Bools
from corrrisk.numerics.jit import jit

Singles = NDArray[np.float32]
Indices = NDArray[np.unsignedinteger[Any]]

_MOST_INSERTIONS = 64
"""With more new rows than this, sorting afresh is about as fast."""


@dataclass(frozen=True, eq=False)
class SortedTable:
    """(rows, columns) values, with each column's rows in `order` and each row's place in `ranks`.

    Both are (columns, rows). Equal values keep the order of their rows.
    """

    values: Singles
    order: Indices
    ranks: Indices

    @staticmethod
    def of(values: Singles) -> "SortedTable":
        return _ranked(values, _sort(values).astype(_index_type(values)))

    def moved(self, values: Singles, dropped: int) -> "SortedTable":
        """`SortedTable.of(values)`, sooner if they go on from this table less its first rows."""
        kept = self.values[dropped:]
        added = len(values) - len(kept)
        if dropped < 0 or kept.shape[1] != values.shape[1] or not 0 <= added <= _MOST_INSERTIONS:
            return SortedTable.of(values)
        changed = np.zeros(values.shape[1], np.bool_)
        _mark_changed(kept, values, changed)
        order = np.empty(values.shape[::-1], _index_type(values))
        _carry_over(self.order, dropped, order)
        _insert(values, len(kept), order)
        order[changed] = _sort(values[:, changed])
        return _ranked(values, order)


def _index_type(values: Singles) -> np.dtype[Any]:
    return np.promote_types(np.min_scalar_type(len(values)), np.uint16)


def _sort(values: Singles) -> NDArray[np.intp]:
    return np.argsort(np.ascontiguousarray(values.T), axis=1, kind="stable")


def _ranked(values: Singles, order: Indices) -> SortedTable:
    ranks = np.empty_like(order)
    _invert(order, ranks)
    return SortedTable(values, order, ranks)


@jit
def _mark_changed(kept: Singles, values: Singles, changed: Bools) -> None:
    for row in range(len(kept)):
        for column in range(len(changed)):
            changed[column] |= kept[row, column] != values[row, column]


@jit
def _carry_over(before: Indices, dropped: int, order: Indices) -> None:
    """Fill the front of `order` with the rows that stay, under their new numbers."""
    for column in range(len(order)):
        done = 0
        for rank in range(before.shape[1]):
            if before[column, rank] >= dropped:
                order[column, np.uintp(done)] = before[column, rank] - dropped
                done += 1


@jit
def _insert(values: Singles, first: int, order: Indices) -> None:
    """Put the rows from `first` on in their places, after any equal values."""
    for column in range(len(order)):
        rows = order[column]
        for row in range(first, len(values)):
            low, high = 0, row
            while low < high:
                middle = (low + high) // 2
                if values[rows[middle], column] <= values[row, column]:
                    low = middle + 1
                else:
                    high = middle
            for step in range(row - low):
                rows[np.uintp(row - step)] = rows[np.uintp(row - step - 1)]
            rows[low] = row


@jit
def _invert(order: Indices, ranks: Indices) -> None:
    for column in range(len(order)):
        for rank in range(order.shape[1]):
            ranks[column, order[column, rank]] = rank
