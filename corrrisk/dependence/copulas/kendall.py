"""Kendall's tau-b of all pairs over one long window.

Sixty-four days at a time, each later day gets a word whose bits say which of them lie below it,
and one for which differ from it. Two series are then compared a word at a time.
"""

import numpy as np
from numpy.typing import NDArray

from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.jit import jit

Words = NDArray[np.uint64]

_BITS = 64
_NONE, _ONE = np.uint64(0), np.uint64(1)
_PAIRS, _NIBBLES = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
_BYTES, _SUM = np.uint64(0x0F0F0F0F0F0F0F0F), np.uint64(0x0101010101010101)


def kendall_matrix(values: Floats) -> Floats:
    """(days, series) to (series, series). A flat series has tau 0 with the others."""
    series = np.array(values.T, np.float64, order="C")
    order = series.argsort(axis=1)
    rising = np.take_along_axis(series, order, axis=1)
    below, unequal = np.empty((2, *series.shape), np.uint64)
    sums = np.zeros((len(series), len(series)), np.int64)
    for first in range(0, series.shape[1], _BITS):
        _mark(rising, order, first, below, unequal)
        _count(below, unequal, first, sums)
    untied = np.sqrt(np.maximum(np.diag(sums), 1))
    tau: Floats = (sums + sums.T) / np.outer(untied, untied)
    np.fill_diagonal(tau, 1.0)
    return tau.clip(-1, 1)


@jit
def _mark(rising: Floats, order: Ints, first: int, below: Words, unequal: Words) -> None:
    days = rising.shape[1]
    for row in range(len(rising)):
        lower, start = _NONE, 0
        while start < days:
            tied, stop = _NONE, start
            while stop < days and (stop == start or rising[row, stop] == rising[row, start]):
                bit = np.uint64(order[row, stop] - first)
                tied |= _ONE << bit if bit < np.uint64(_BITS) else _NONE
                stop += 1
            for place in range(start, stop):
                day = np.uint64(order[row, place])
                below[row, day], unequal[row, day] = lower, ~tied
            lower, start = lower | tied, stop
        for offset in range(min(_BITS, days - first)):  # A pair of days counts once, at its later.
            unequal[row, first + offset] &= (_ONE << np.uint64(offset)) - _ONE


@jit
def _count(below: Words, unequal: Words, first: int, sums: Ints) -> None:
    """Adds concordant less discordant pairs of days to the lower triangle."""
    for row in range(len(below)):
        for other in range(row + 1):
            one, two = below[row, first:], below[other, first:]
            one_counts, two_counts = unequal[row, first:], unequal[other, first:]
            total = 0
            for day in range(len(one)):
                both = one_counts[day] & two_counts[day]
                total += _ones(both) - 2 * _ones(both & (one[day] ^ two[day]))
            sums[row, other] += total


@jit
def _ones(word: np.uint64) -> int:
    """The compiler knows this idiom, and emits the processor's own count of bits."""
    word = word - ((word >> _ONE) & _PAIRS)
    word = (word & _NIBBLES) + ((word >> np.uint64(2)) & _NIBBLES)
    word = (word + (word >> np.uint64(4))) & _BYTES
    return np.int64((word * _SUM) >> np.uint64(56))  # type: ignore[return-value]
