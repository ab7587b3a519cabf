"""Grows the branches of one regression tree that hold a query, by scikit-learn's rules.

With the targets centred in a node of weight W, a cut that leaves the weighted sum S and the weight
L on its left lowers the squared error by W |S|^2 / (L (W - L)). The gains here leave out the W.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from corrrisk.dependence.forest_order import Indices, Singles
from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.jit import jit, jit_inline, jit_inline_sums
from corrrisk.numerics.lanes import load, splat, total, vectors

_SAME_VALUE = np.float32(1e-7)
"""No cut is made between covariate values this close."""

_PURE = float(np.finfo(np.float64).eps)
"""A node whose targets have no more variance than this is a leaf."""

_FEW_ROWS = 12
"""Up to this many rows, an insertion sort beats a walk through the bitmap of ranks."""

_RUN = 8
"""The cuts that one bound rules out together."""

_BOUND_SLACK = 1.001
"""Keeps the bound above the gains in spite of single-precision rounding."""

_NO_GAIN = -1.0
_LEFT, _RIGHT, _FIRST_DRAW = 1, 2, 3


class TrainingSet(NamedTuple):
    values: Singles  # (rows, features)
    order: Indices  # (features, rows): the rows by rising value
    ranks: Indices  # (features, rows): each row's place in that order
    targets: Floats  # (rows, some): what the cuts are chosen for
    responses: Floats  # (rows, responses): what the leaves average


class Rules(NamedTuple):
    features_tried: int
    smallest_leaf: int
    exact: bool  # If not, the targets fit in one vector of singles.


class Workspace(NamedTuple):
    rows: Indices  # The tree's sample; a node is a range of it.
    asked: Indices  # The queries, likewise.
    ordered: Indices  # A node's rows by one feature.
    bitmap: NDArray[np.uint64]
    features: Ints
    mean: Floats
    centred: Floats  # By row: the targets less the node's mean, times the weight.
    packed: Singles  # The same, as vectors.
    lengths: Floats  # Their norms.
    pending: Ints  # A stack of nodes: their ranges of rows and of queries.
    keys: NDArray[np.uint64]  # The pending nodes' randomness.

    @staticmethod
    def sized(training: TrainingSet, rules: Rules, queries: int) -> "Workspace":
        (rows, features), width = training.values.shape, training.targets.shape[1]
        return Workspace(
            rows=np.empty(rows, np.uint32),
            asked=np.empty(queries, np.uint32),
            ordered=np.empty(max(rows, queries), np.uint32),
            bitmap=np.zeros(rows // 64 + 1, np.uint64),
            features=np.empty(features, np.int64),
            mean=np.empty(width),
            centred=np.empty((rows if rules.exact else 0, width)),
            packed=vectors(0 if rules.exact else rows, np.float32),
            lengths=np.empty(rows),
            pending=np.empty((queries, 4), np.int64),
            keys=np.empty(queries, np.uint64),
        )


@jit
def grow(
    training: TrainingSet,
    rules: Rules,
    weights: Floats,
    key: np.uint64,
    queries: Singles,
    work: Workspace,
    sums: Floats,
) -> None:
    """Add the tree's predictions for (queries, features) to `sums`. There is at least one query."""
    size = 0
    for row in range(len(weights)):
        work.rows[size] = row
        size += weights[row] > 0
    for query in range(len(queries)):
        work.asked[query] = query
    zero = np.int64(0)
    waiting = _push(work.pending, work.keys, zero, (zero, size, zero, len(queries)), key)
    while waiting:
        waiting -= 1
        node, key = work.pending[waiting], work.keys[waiting]
        first, stop, first_asked, stop_asked = node[0], node[1], node[2], node[3]
        rows, asked = work.rows[first:stop], work.asked[first_asked:stop_asked]
        feature, threshold = _best_split(training, rules, weights, key, rows, work)
        if feature < 0:
            _add_leaf(training.responses, weights, rows, asked, sums)
            continue
        cut = first + _partition(training.values, feature, threshold, rows, work.ordered)
        cut_asked = first_asked + _partition(queries, feature, threshold, asked, work.ordered)
        left, right = (first, cut, first_asked, cut_asked), (cut, stop, cut_asked, stop_asked)
        waiting = _push(work.pending, work.keys, waiting, left, _hash(key, np.int64(_LEFT)))
        waiting = _push(work.pending, work.keys, waiting, right, _hash(key, np.int64(_RIGHT)))


@jit
def _push(
    pending: Ints, keys: NDArray[np.uint64], waiting: Any, node: tuple[Any, ...], key: np.uint64
) -> Any:
    """Stack the node if it holds a query."""
    if node[2] == node[3]:
        return waiting
    for part in range(len(node)):
        pending[waiting, part] = node[part]
    keys[waiting] = key
    return waiting + 1


@jit
def _hash(key: np.uint64, counter: Any) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator that starts at `key`."""
    state = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@jit
def _partition(
    values: Singles, feature: int, threshold: float, rows: Indices, spare: Indices
) -> int:
    """Move the rows at or below the threshold to the front, keeping their order; count them."""
    below = above = 0
    for row in rows:
        goes_left = values[row, feature] <= threshold
        rows[below] = spare[above] = row
        below += goes_left
        above += not goes_left
    for place in range(above):
        rows[below + place] = spare[place]
    return below


@jit
def _add_leaf(
    responses: Floats, weights: Floats, rows: Indices, asked: Indices, sums: Floats
) -> None:
    weight = 0.0
    for row in rows:
        weight += weights[row]
    for query in asked:
        for row in rows:
            share = weights[row] / weight
            for column in range(responses.shape[1]):
                sums[query, column] += share * responses[row, column]


@jit_inline
def _best_split(
    training: TrainingSet,
    rules: Rules,
    weights: Floats,
    key: np.uint64,
    rows: Indices,
    work: Workspace,
) -> tuple[int, float]:
    """The feature and the threshold; the feature is -1 for a leaf."""
    chosen, threshold, best = -1, 0.0, _NO_GAIN
    if len(rows) < 2 * rules.smallest_leaf:
        return chosen, threshold
    weight, variance = _centre(training.targets, weights, rows, rules.exact, work)
    if variance <= _PURE:
        return chosen, threshold
    values, features, ordered = training.values, work.features, work.ordered[: len(rows)]
    for feature in range(len(features)):
        features[feature] = feature
    any_varies = False
    for draw in range(len(features)):
        # Constant features count as tried, but the search goes on until one varies.
        if draw >= rules.features_tried and any_varies:
            break
        left_over = np.uint64(len(features) - draw)
        place = draw + np.int64(_hash(key, _FIRST_DRAW + draw) % left_over)
        feature = features[place]
        features[place] = features[draw]
        if len(rows) <= _FEW_ROWS:
            _order_by_insertion(values, feature, rows, ordered)
        else:
            _order_by_bitmap(training.order, training.ranks, feature, rows, work.bitmap, ordered)
        any_varies = any_varies or _differ(values, feature, ordered[0], ordered[-1])
        search = (feature, rules.smallest_leaf, weight, best)
        if rules.exact:
            cut, best = _scan_exact(values, weights, work.centred, work.mean, ordered, search)
        else:
            cut, best = _scan_packed(values, weights, work.packed, work.lengths, ordered, search)
        if cut:
            chosen = feature
            threshold = (
                values[ordered[cut - 1], feature] / 2.0 + values[ordered[cut], feature] / 2.0
            )
    return chosen, threshold


@jit_inline_sums
def _centre(
    targets: Floats, weights: Floats, rows: Indices, exact: bool, work: Workspace
) -> tuple[float, float]:
    """Fill in the node's centred targets. Returns its weight and the targets' mean variance."""
    mean, centred, packed, lengths = work.mean, work.centred, work.packed, work.lengths
    weight = squares = 0.0
    for column in range(len(mean)):
        mean[column] = 0.0
    for row in rows:
        weight += weights[row]
        for column in range(len(mean)):
            mean[column] += weights[row] * targets[row, column]
    for column in range(len(mean)):
        mean[column] /= weight
    for row in rows:
        square, copies = 0.0, weights[row]
        for column in range(len(mean)):
            deviation = targets[row, column] - mean[column]
            square += deviation * deviation
            if exact:
                centred[row, column] = copies * deviation
            else:
                packed[row, column] = copies * deviation
        lengths[row] = copies * np.sqrt(square)
        squares += copies * square
    return weight, squares / (weight * len(mean))


@jit
def _order_by_insertion(values: Singles, feature: int, rows: Indices, ordered: Indices) -> None:
    for done in range(len(rows)):
        place, value = done, values[rows[done], feature]
        while place > 0 and values[ordered[place - 1], feature] > value:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = rows[done]


@jit
def _order_by_bitmap(
    order: Indices, ranks: Indices, feature: int, rows: Indices, bitmap: Indices, ordered: Indices
) -> None:
    """Set a bit for each row's rank, and read the bits back in order. Leaves the bitmap clear."""
    one, column, done = np.uint64(1), np.uint64(feature), np.uint64(0)
    for place in range(len(rows)):
        rank = np.uint64(ranks[column, rows[place]])
        bitmap[rank >> np.uint64(6)] |= one << (rank & np.uint64(63))
    for index in range(len(bitmap)):
        word, bitmap[index] = bitmap[index], 0
        while word:
            ordered[done] = order[column, np.uint64(64 * index) + trailing_zeros(word)]
            done += one
            word &= word - one


@jit
def _differ(values: Singles, feature: int, lower: int, upper: int) -> bool:
    return bool(values[upper, feature] > values[lower, feature] + _SAME_VALUE)


@jit_inline_sums
def _scan_exact(
    values: Singles,
    weights: Floats,
    centred: Floats,
    left: Floats,
    ordered: Indices,
    search: tuple[int, int, float, float],
) -> tuple[int, float]:
    """The rows left of this feature's best cut, and its gain; 0 rows if it beats no earlier cut.

    `search` is the feature, the smallest leaf, the node's weight and the best gain so far.
    """
    feature, smallest, weight, best = search
    cut, left_weight = 0, 0.0
    for column in range(len(left)):
        left[column] = 0.0
    for place in range(len(ordered) - smallest):
        row, square = ordered[place], 0.0
        for column in range(len(left)):
            left[column] += centred[row, column]
            square += left[column] * left[column]
        left_weight += weights[row]
        gain = square / (left_weight * (weight - left_weight))
        if (
            gain > best
            and place + 1 >= smallest
            and _differ(values, feature, row, ordered[place + 1])
        ):
            cut, best = place + 1, gain
    return cut, best


@jit
def _scan_packed(
    values: Singles,
    weights: Floats,
    packed: Singles,
    lengths: Floats,
    ordered: Indices,
    search: tuple[int, int, float, float],
) -> tuple[int, float]:
    """As `_scan_exact`, but passing over each run of cuts that cannot beat the best.

    Within a run, |S| is at most half the sum of its values at the two ends and of the rows'
    lengths (the triangle inequality, from either end), and L (W - L) is least at an end.
    """
    feature, smallest, weight, best = search
    cuts, cut = len(ordered) - smallest, 0
    left, left_weight, left_length = splat(np.float32(0)), 0.0, 0.0
    for first in range(0, cuts, _RUN):
        if first + _RUN <= cuts:
            row = ordered[np.uintp(first)]
            run, run_weight, reach = load(packed, row), weights[row], lengths[row]
            for step in range(1, _RUN):
                row = ordered[np.uintp(first + step)]
                run += load(packed, row)
                run_weight += weights[row]
                reach += lengths[row]
            end, end_weight = left + run, left_weight + run_weight
            end_length = np.float64(np.sqrt(total(end * end)))
            longest = _BOUND_SLACK * 0.5 * (left_length + end_length + reach)
            least = min(left_weight * (weight - left_weight), end_weight * (weight - end_weight))
            left_length = end_length
            if longest * longest < best * least:
                left, left_weight = end, end_weight
                continue
        for place in range(first, min(first + _RUN, cuts)):
            row = ordered[np.uintp(place)]
            left += load(packed, row)
            left_weight += weights[row]
            gain = total(left * left) / (left_weight * (weight - left_weight))
            if (
                gain > best
                and place + 1 >= smallest
                and _differ(values, feature, row, ordered[place + 1])
            ):
                cut, best = place + 1, gain
    return cut, best
