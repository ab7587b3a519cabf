"""Each pair's features: numbers 68 to 73 of Mesquita (2024).

A pair's returns run between the bars that both assets have. Filling a missing bar with a zero
return would draw every correlation towards zero.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from corrrisk.data.bars.features import FEWEST_BARS
from corrrisk.data.measures import PAIR_FEATURES
from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.jit import jit, jit_inline_sums

_BARS_A_CELL = 5
"""Mutual information has as many classes as leave this many returns in a cell, on average."""
_STRIDE = 16
"""The hot loop is padded to a multiple of this, as what is left over would not be vectorised."""


@dataclass(frozen=True, eq=False)
class Track:
    """One asset's closes, on the calendar that all assets share."""

    instants: Ints
    """(bars,): when each bar begins."""
    closes: Floats
    """(bars,), in logs."""
    spans: Ints
    """(days, 2): each day's first bar, and the one after its last."""
    opens: Floats
    """(days,), in logs; NaN if the file does not say."""


def pair_features(tracks: Sequence[Track]) -> Floats:
    """(days, pairs, features)."""
    pairs = list(combinations([(t.instants, t.closes, t.spans, t.opens) for t in tracks], 2))
    found = np.empty((len(tracks[0].spans), len(pairs), len(PAIR_FEATURES)))
    for pair, (one, other) in enumerate(pairs):
        found[:, pair] = _pair(*one, *other, FEWEST_BARS)
    return found


@jit
def _pair(
    x_instants: Ints,
    x_closes: Floats,
    x_spans: Ints,
    x_opens: Floats,
    y_instants: Ints,
    y_closes: Floats,
    y_spans: Ints,
    y_opens: Floats,
    fewest: int,
) -> Floats:
    found, most = np.full((len(x_spans), 6), np.nan), 0
    for day in range(len(x_spans)):
        most = max(most, x_spans[day, 1] - x_spans[day, 0])
    x, y = np.zeros(most + _STRIDE), np.zeros(most + _STRIDE)
    x_ranks, y_ranks = np.zeros(most), np.zeros(most)
    for day in range(len(x_spans)):
        i, j, count, begun = x_spans[day, 0], y_spans[day, 0], 0, False
        x_last, y_last = x_opens[day], y_opens[day]
        while i < x_spans[day, 1] and j < y_spans[day, 1]:
            x_due, y_due = x_instants[i] <= y_instants[j], y_instants[j] <= x_instants[i]
            if x_due and y_due:
                x[count], y[count] = x_closes[i] - x_last, y_closes[j] - y_last
                count += not math.isnan(x[count] + y[count])
                begun = True
            # Until the first shared bar, each price follows its own bars.
            if x_due and (y_due or not begun):
                x_last = x_closes[i]
            if y_due and (x_due or not begun):
                y_last = y_closes[j]
            i, j = i + x_due, j + y_due
        if count >= fewest:
            found[day, 0], found[day, 1] = _realized(x, y, count)
            found[day, 2], found[day, 4] = _compare(x, y, count, x_ranks, y_ranks)
            found[day, 3] = _realized(x_ranks, y_ranks, count)[1]
            if not math.isnan(found[day, 2]):
                found[day, 5] = _information(x_ranks, y_ranks, count)
    return found


@jit_inline_sums
def _realized(x: Floats, y: Floats, count: int) -> tuple[float, float]:
    """The sum of products, and the correlation about zero."""
    xy, xx, yy = 0.0, 0.0, 0.0
    for i in range(count):
        xy, xx, yy = xy + x[i] * y[i], xx + x[i] * x[i], yy + y[i] * y[i]
    correlation = xy / math.sqrt(xx * yy)
    return xy, math.copysign(1.0, xy) if abs(correlation) > 1 else correlation


@jit_inline_sums
def _compare(
    x: Floats, y: Floats, count: int, x_ranks: Floats, y_ranks: Floats
) -> tuple[float, float]:
    """Kendall's tau-b and the distance correlation, from one pass over all differences.

    The same pass fills in the ranks, as the number of smaller values less that of larger ones.
    """
    agreement, x_untied, y_untied = 0.0, 0.0, 0.0
    xy, x_total, y_total, rows_xy, rows_xx, rows_yy = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    real = np.zeros((count + _STRIDE - 1) // _STRIDE * _STRIDE)
    for i in range(count):
        real[i] = 1.0
    for i in range(count):
        x_rank, y_rank, x_row, y_row, x_own, y_own = 0.0, 0.0, 0.0, 0.0, x[i], y[i]
        for j in range(len(real)):
            x_gap, y_gap = (x_own - x[j]) * real[j], (y_own - y[j]) * real[j]
            x_sign = math.copysign(1.0, x_gap) if x_gap != 0 else 0.0
            y_sign = math.copysign(1.0, y_gap) if y_gap != 0 else 0.0
            agreement += x_sign * y_sign
            x_untied, y_untied = x_untied + x_sign * x_sign, y_untied + y_sign * y_sign
            x_rank, y_rank = x_rank + x_sign, y_rank + y_sign
            x_row, y_row = x_row + x_gap * x_sign, y_row + y_gap * y_sign
            xy += abs(x_gap * y_gap)
        x_ranks[i], y_ranks[i] = x_rank, y_rank
        x_total, y_total = x_total + x_row, y_total + y_row
        rows_xy += x_row * y_row
        rows_xx, rows_yy = rows_xx + x_row * x_row, rows_yy + y_row * y_row
    if x_untied == 0 or y_untied == 0:
        return math.nan, math.nan
    covariance = xy - 2 * rows_xy / count + x_total * y_total / count**2
    x_variance = _squared_gaps(x, count) - 2 * rows_xx / count + (x_total / count) ** 2
    y_variance = _squared_gaps(y, count) - 2 * rows_yy / count + (y_total / count) ** 2
    share = min(max(covariance / math.sqrt(x_variance * y_variance), 0.0), 1.0)
    return agreement / math.sqrt(x_untied * y_untied), math.sqrt(share)


@jit_inline_sums
def _squared_gaps(x: Floats, count: int) -> float:
    """The sum of (x[i] - x[j]) ** 2 over all i and j."""
    mean, squares = 0.0, 0.0
    for i in range(count):
        mean += x[i]
    mean /= count
    for i in range(count):
        squares += (x[i] - mean) ** 2
    return 2 * count * squares


@jit
def _information(x_ranks: Floats, y_ranks: Floats, count: int) -> float:
    """In nats, between classes of equal size. Tied returns share a class."""
    classes = max(2, int(math.sqrt(count / _BARS_A_CELL)))
    cells = np.zeros((classes + 1, classes + 1))  # The last row and column hold the totals.
    for i in range(count):
        row = int((x_ranks[i] + count) * classes / (2 * count))
        column = int((y_ranks[i] + count) * classes / (2 * count))
        cells[row, column] += 1
        cells[row, classes] += 1
        cells[classes, column] += 1
    total = 0.0
    for row in range(classes):
        for column in range(classes):
            if cells[row, column] > 0:
                expected = cells[row, classes] * cells[classes, column] / count
                total += cells[row, column] * math.log(cells[row, column] / expected)
    return total / count
