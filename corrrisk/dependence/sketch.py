"""A table at one byte a value, which rules out most rows as neighbours without reading them.

One query's distances cost what it takes to read the table from memory. By the triangle inequality,
a distance between rounded rows is wrong by at most the lengths of the two rounding errors. So the
rows that are left include every true neighbour, and every row that ties with one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from corrrisk.dependence.learner import Covariates
from corrrisk.numerics.arrays import Bools, Floats
from corrrisk.numerics.jit import jit_sums

WIDTHS = range(64, 2**17)
"""A narrower table is as quick to read itself; in a wider one the integer sums could overflow."""
_STEPS = 127
_SPARE_ROWS = 64
_ALIGNMENT = 64
_SLACK = 1e-9
"""Relative, and far above the rounding error of the bounds themselves."""

Codes = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Sketch:
    """Of the rows of `table`. The other arrays have room for some that will follow."""

    table: Floats
    codes: Codes
    """Padded with zeros to whole SIMD vectors."""
    sizes: Floats
    """(rows, 2): the sum of the codes' squares, and the length of the rounding error."""

    @staticmethod
    def of(table: Floats, spare: int = _SPARE_ROWS) -> "Sketch":
        room, width = len(table) + spare, -(-table.shape[1] // _ALIGNMENT) * _ALIGNMENT
        codes, sizes = np.zeros((room, width), np.int8), np.empty((room, 2))
        _encode(table, codes, sizes)
        return Sketch(table, codes, sizes)

    def moved(self, table: Floats, dropped: int) -> "Sketch":
        """That of `table`: quickly, if it is a view of the same rows from `dropped` on."""
        kept = self.table[dropped:]
        fits = dropped >= 0 and len(kept) <= len(table) <= len(self.codes) - dropped
        if not (fits and kept.strides == table.strides and kept.ctypes.data == table.ctypes.data):
            return Sketch.of(table)
        codes, sizes = self.codes[dropped:], self.sizes[dropped:]
        _encode(table[len(kept) :], codes[len(kept) :], sizes[len(kept) :])
        return Sketch(table, codes, sizes)

    def candidates(self, extremes: Floats, query: Covariates, count: int) -> Bools:
        """Whether each row, with its `extremes`, could be among the nearest to the one query."""
        own, products = Sketch.of(query.correlations, spare=0), np.empty(len(self.table))
        _multiply(self.codes, own.codes[0].astype(np.int16), products)
        least, most = _bounds(products, self.sizes, extremes, own.sizes[0], query.extremes[0])
        most.partition(count - 1)
        return np.asarray(least <= most[count - 1])


@jit_sums
def _encode(table: Floats, codes: Codes, sizes: Floats) -> None:
    for row in range(len(table)):
        square = error = 0.0
        for column in range(table.shape[1]):
            scaled = _STEPS * table[row, column]
            rounded = np.rint(min(max(scaled, -_STEPS), _STEPS))
            codes[row, column] = np.int32(rounded)
            square += rounded * rounded
            error += (scaled - rounded) * (scaled - rounded)
        sizes[row, 0], sizes[row, 1] = square, math.sqrt(error) / _STEPS


@jit_sums
def _multiply(codes: Codes, query: NDArray[np.int16], products: Floats) -> None:
    """The casts keep Numba from widening to 64 bits, so that one instruction takes 16 terms."""
    for row in range(len(products)):
        product = np.int32(0)
        for column in range(len(query)):
            term = np.int32(np.int32(codes[row, column]) * np.int32(query[column]))
            product = np.int32(product + term)
        products[row] = product


@jit_sums
def _bounds(
    products: Floats, sizes: Floats, extremes: Floats, query_size: Floats, query_extremes: Floats
) -> tuple[Floats, Floats]:
    """The least and the most that each row's distance can be."""
    least, most = np.empty(len(products)), np.empty(len(products))
    for row in range(len(products)):
        most[row] = (sizes[row, 0] + query_size[0] - 2 * products[row]) * (1 / _STEPS**2)
    for column in range(len(query_extremes)):
        for row in range(len(products)):
            most[row] += (extremes[row, column] - query_extremes[column]) ** 2
    for row in range(len(products)):
        distance = math.sqrt(most[row])
        doubt = sizes[row, 1] + query_size[1] + _SLACK * (1 + distance)
        least[row], most[row] = distance - doubt, distance + doubt
    return least, most
