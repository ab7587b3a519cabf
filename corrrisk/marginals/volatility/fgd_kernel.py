"""The inner steps of functional gradient descent: a small tree, and a line search in its leaves.

A tree is a list of splits. Split k moves the days of leaf `parents[k]` whose feature lies above
the threshold into the new leaf k + 1.
"""

import math

import numpy as np

from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.jit import jit, jit_inline_sums

_CLEARLY_BETTER = 1 + 1e-9
"""Two features may cut off the same days. Rounding must not choose between them."""
_TOLERANCE = 1e-9
"""Of a line search, as a share of the leaf's smallest variance."""
_MOST_ITERATIONS = 100


@jit
def grow(
    order: Ints, ordered: Floats, targets: Floats, leaves: int, min_leaf: int
) -> tuple[Ints, Ints, Floats, Ints]:
    """A least-squares tree, best split first: its parents, features, thresholds, and days' leaves.

    `order` is (features, days): the days by ascending value. `ordered` holds those values.
    """
    days = len(targets)
    parents, features = np.empty(leaves - 1, np.int64), np.empty(leaves - 1, np.int64)
    thresholds, membership = np.empty(leaves - 1), np.zeros(days, np.int64)
    splits = 0
    while splits < leaves - 1:
        leaf, feature, threshold = _best_split(
            order, ordered, targets, membership, splits + 1, min_leaf
        )
        if leaf < 0:
            break
        parents[splits], features[splits], thresholds[splits] = leaf, feature, threshold
        splits += 1
        for rank in range(days):
            if ordered[feature, rank] > threshold and membership[order[feature, rank]] == leaf:
                membership[order[feature, rank]] = splits
    return parents[:splits], features[:splits], thresholds[:splits], membership


@jit
def _best_split(
    order: Ints, ordered: Floats, targets: Floats, membership: Ints, leaves: int, min_leaf: int
) -> tuple[int, int, float]:
    """The leaf, feature and threshold that remove most squared error. The leaf is −1 if none."""
    sizes, totals = np.zeros(leaves), np.zeros(leaves)
    for day in range(len(targets)):
        sizes[membership[day]] += 1
        totals[membership[day]] += targets[day]
    counts, sums, lasts = np.empty(leaves), np.empty(leaves), np.empty(leaves)
    best, best_leaf, best_feature, threshold = 0.0, -1, 0, 0.0
    for feature in range(len(order)):
        for slot in range(leaves):
            counts[slot] = sums[slot] = lasts[slot] = 0.0
        for rank in range(len(targets)):
            row = np.uint64(order[feature, rank])
            leaf, value = np.uint64(membership[row]), ordered[feature, rank]
            left, size = counts[leaf], sizes[leaf]
            contrast = sums[leaf] * size - totals[leaf] * left
            divisor = left * (size - left) * size
            better = contrast * contrast > best * divisor
            if better and min_leaf <= left <= size - min_leaf and value > lasts[leaf]:
                best = _CLEARLY_BETTER * contrast * contrast / divisor
                best_leaf, best_feature = int(membership[row]), feature
                threshold = (lasts[leaf] + value) / 2
                if threshold == value:  # They are neighbours in floating point.
                    threshold = lasts[leaf]
            counts[leaf], lasts[leaf] = left + 1, value
            sums[leaf] += targets[row]
    return best_leaf, best_feature, threshold


@jit
def search_leaves(
    membership: Ints, leaves: int, variances: Floats, floors: Floats, own: Floats, cross: Floats
) -> tuple[Floats, float]:
    """The best shift of the variances in each leaf, and the loss that the shifts save together.

    A day with the variance f loses (log f + own / f) / 2 + cross / √f, and f stays above its floor.
    """
    days = len(membership)
    shifts, saved, inside = np.zeros(leaves), 0.0, np.empty((3, days))
    for leaf in range(leaves):
        size, lowest, smallest = 0, -math.inf, math.inf
        for day in range(days):
            if membership[day] == leaf:
                inside[0, size], inside[1, size] = variances[day], own[day]
                inside[2, size] = cross[day]
                lowest = max(lowest, floors[day] - variances[day])
                smallest = min(smallest, variances[day])
                size += 1
        shift, gain = _search(inside, size, min(lowest, 0.0), smallest), 0.0
        for day in range(size):
            old, new = 1 / inside[0, day], 1 / (inside[0, day] + shift)
            gain += (math.log(new / old) + inside[1, day] * (old - new)) / 2
            gain += inside[2, day] * (math.sqrt(old) - math.sqrt(new))
        if gain > 0:  # The loss is not convex, so a stationary point may be worse than none.
            shifts[leaf] = shift
            saved += gain
    return shifts, saved


@jit_inline_sums
def _search(inside: Floats, size: int, lowest: float, unit: float) -> float:
    """Newton's method from 0, within a bracket that it halves, or widens, when a step leaves it."""
    shift, low, high = 0.0, lowest, math.inf
    for _ in range(_MOST_ITERATIONS):
        slope = curvature = 0.0
        for day in range(size):
            inverse = 1 / (inside[0, day] + shift)
            own, cross = inside[1, day] * inverse, inside[2, day] * math.sqrt(inverse)
            slope += inverse * (1 - own - cross)
            curvature += inverse * inverse * (2 * own + 1.5 * cross - 1)
        if slope > 0:
            high = shift
        else:
            low = shift
        following = shift - slope / curvature
        if not (curvature > 0 and low <= following <= high):
            following = (low + high) / 2 if high < math.inf else 2 * shift + unit
        if abs(following - shift) < _TOLERANCE * unit:
            return following
        shift = following
    return shift
