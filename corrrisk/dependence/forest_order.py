"""The order of the rows by each covariate, found once for all the trees of a forest."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from corrrisk.numerics.jit import jit

Indices = NDArray[np.unsignedinteger[Any]]

_COLUMNS_AT_ONCE = 16
"""One cache line of a row; the keys of these columns stay in cache while they are sorted."""

_ROW_BITS = 32
_ROW_MASK = (1 << _ROW_BITS) - 1
_MAGNITUDE_MASK = (1 << 31) - 1


def sort_columns(values: NDArray[np.float32]) -> tuple[Indices, Indices]:
    """(rows, columns) to each column's rows in order, and each row's rank: both (columns, rows).

    Equal values keep the order of their rows. Value and row are packed in one integer, because
    NumPy sorts integers with SIMD instructions, many times faster than a stable `argsort`.
    """
    rows, columns = values.shape
    index_type = np.promote_types(np.min_scalar_type(rows), np.uint16)
    order, ranks = np.empty((columns, rows), index_type), np.empty((columns, rows), index_type)
    buffer = np.empty((_COLUMNS_AT_ONCE, rows), np.int64)
    for first in range(0, columns, _COLUMNS_AT_ONCE):
        keys = buffer[: columns - first]
        _pack(values.view(np.int32), first, keys)
        keys.sort(axis=1)
        _unpack(keys, order[first:], ranks[first:])
    return order, ranks


@jit
def _pack(bits: NDArray[np.int32], first: int, keys: NDArray[np.int64]) -> None:
    for row in range(len(bits)):
        for column in range(len(keys)):
            word = np.int64(bits[row, np.uintp(first + column)])
            # A float is a sign and a magnitude that grows with the float's size.
            ordered = -(word & _MAGNITUDE_MASK) if word < 0 else word
            keys[column, row] = ordered << _ROW_BITS | row


@jit
def _unpack(keys: NDArray[np.int64], order: Indices, ranks: Indices) -> None:
    for column in range(len(keys)):
        for rank in range(keys.shape[1]):
            row = np.uintp(keys[column, rank] & _ROW_MASK)
            order[column, rank] = row
            ranks[column, row] = rank
