"""A table at one byte a value, which rules out most rows as neighbours without reading them.

One query's distances cost what it takes to read the table from memory. By the triangle inequality,
a distance between rounded rows is wrong by at most the lengths of the two rounding errors. So the
rows that are left include every true neighbour, and every row that ties with one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from corrrisk.dependence.learner import Covariates
from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.jit import jit, jit_sums

WIDTHS = range(64, 2**17)
"""A narrower table is as quick to read itself; in a wider one the integer sums could overflow."""
_STEPS = 127
_SPARE_ROWS = 64
_ALIGNMENT = 64
_TERMS = 16
_HALVINGS = 10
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
        if not (fits and kept.strides == table.strides and _begin_alike(kept, table)):
            return Sketch.of(table)
        codes, sizes = self.codes[dropped:], self.sizes[dropped:]
        _encode(table[len(kept) :], codes[len(kept) :], sizes[len(kept) :])
        return Sketch(table, codes, sizes)

    def candidates(self, extremes: Floats, query: Covariates, count: int) -> Ints:
        """The rows that, with their `extremes`, could be among the nearest to the one query."""
        own, rows = Sketch.of(query.correlations, spare=0), np.empty(len(self.table), np.int64)
        found = _select(
            self.codes, self.sizes, extremes, own.codes, own.sizes, query.extremes, count, rows
        )
        return rows[:found]


@jit
def _begin_alike(one: Floats, other: Floats) -> bool:
    """Python takes longer to read an address than to call this."""
    return bool(one.ctypes.data == other.ctypes.data)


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


def _integer_product(_: Any, codes: Any, row: Any, query: Any) -> Any:
    """A row of `codes` times the 16-bit `query`.

    Neighbouring products are added first, which LLVM makes one instruction of. Left to itself, it
    multiplies in 32 bits, at half the speed.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, own = (context.make_array(kind) for kind in (codes, query))
        table, own = table(context, builder, arguments[0]), own(context, builder, arguments[2])
        width, wide = own.nitems, ir.VectorType(ir.IntType(32), _TERMS)
        halves = ir.VectorType(ir.IntType(32), _TERMS // 2)
        starts = builder.gep(table.data, [builder.mul(arguments[1], width)]), own.data
        sums = cgutils.alloca_once_value(builder, halves(None))

        def widened(start: Any, place: Any) -> Any:
            kind = ir.VectorType(start.type.pointee, _TERMS)
            address = builder.bitcast(builder.gep(start, [place]), kind.as_pointer())
            return builder.sext(builder.load(address, align=1), wide)

        with cgutils.for_range_slice(builder, width.type(0), width, width.type(_ALIGNMENT)) as loop:
            for offset in range(0, _ALIGNMENT, _TERMS):
                place = builder.add(loop[0], width.type(offset))
                terms = builder.mul(*(widened(start, place) for start in starts))
                masks = (halves(list(range(first, _TERMS, 2))) for first in (0, 1))
                pairs = builder.add(*(builder.shuffle_vector(terms, terms, m) for m in masks))
                builder.store(builder.add(builder.load(sums), pairs), sums)
        name, kind = f"llvm.vector.reduce.add.v{halves.count}i32", ir.IntType(32)
        add_up = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [halves]), name
        )
        return builder.call(add_up, [builder.load(sums)])

    return types.int32(codes, types.intp, query), emit


_product: Callable[[Codes, int, NDArray[np.int16]], int] = intrinsic(_integer_product)


@jit
def _select(
    codes: Codes,
    sizes: Floats,
    extremes: Floats,
    query_codes: Codes,
    query_sizes: Floats,
    query_extremes: Floats,
    count: int,
    rows: Ints,
) -> int:
    """Put the candidates first in `rows`, and count them."""
    size, query = len(rows), np.empty(codes.shape[1], np.int16)
    for column in range(len(query)):
        query[column] = query_codes[0, column]
    least, most = np.empty(size), np.empty(size)
    for row in range(size):
        square = sizes[row, 0] + query_sizes[0, 0] - 2 * _product(codes, row, query)
        most[row] = square * (1 / _STEPS**2)
    for column in range(extremes.shape[1]):
        for row in range(size):
            most[row] += (extremes[row, column] - query_extremes[0, column]) ** 2
    for row in range(size):
        distance = math.sqrt(most[row])
        doubt = sizes[row, 1] + query_sizes[0, 1] + _SLACK * (1 + distance)
        least[row], most[row] = distance - doubt, distance + doubt
    reach, found = _reach(most, count), 0
    for row in range(size):
        rows[found] = row
        found += least[row] <= reach
    return found


@jit
def _reach(distances: Floats, count: int) -> float:
    """A distance within which at least `count` lie, and hardly more."""
    low = high = 0.0
    for row in range(count):
        high = max(high, distances[row])
    for _ in range(_HALVINGS):
        middle, within = (low + high) / 2, 0
        for row in range(len(distances)):
            within += distances[row] <= middle
        low, high = (low, middle) if within >= count else (middle, high)
    return high
