"""One asset's features: numbers 1 to 67 of Mesquita (2024).

Unlike the paper's tables, skewness and kurtosis have their factor 1/M, and a mean over 5 days
has 5 terms. A variation counts as at least a hundredth of the day's realized variance in its
logarithm, which would not exist on a day without a jump.
"""

import math

import numpy as np

from corrrisk.data.bars.raw import CLOSE, HIGH, LOW, OPEN, TICKS, VOLUME
from corrrisk.data.measures import MONTH, RULES, VARIATIONS, WEEK
from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.jit import jit

FEWEST_BARS = 3
_LEAST_SHARE = 0.01
_MOMENTS, _CENTRAL_MOMENTS = 5, 4
_RV, _RQ = VARIATIONS.index("rv"), VARIATIONS.index("rq")


def day_features(values: Floats, edges: Ints) -> Floats:
    """(days, 43): the 37 moments, then the 6 variations, of (bars, fields).

    Day d has the bars from `edges[d]` up to `edges[d + 1]`. Its first return starts at its open.
    """
    logs, firsts = np.log(values[:, :VOLUME]), edges[:-1]
    returns = np.diff(logs[:, CLOSE], prepend=np.nan)
    returns[firsts] = logs[firsts, CLOSE] - logs[firsts, OPEN]
    volumes = [_moments(np.ascontiguousarray(values[:, field]), edges) for field in (VOLUME, TICKS)]
    for moments in volumes:
        moments[moments[:, 0] == 0] = np.nan  # Vendors write 0 for a volume that they lack.
    candles = [_moments(logs[:, field] - logs[:, CLOSE], edges) for field in (OPEN, HIGH, LOW)]
    signed = (returns, np.maximum(returns, 0.0), np.minimum(returns, 0.0))
    moves = [_moments(series, edges)[:, :_CENTRAL_MOMENTS] for series in signed]
    return np.hstack([*volumes, *candles, *moves, _variations(returns, edges)])


def with_averages(daily: Floats) -> Floats:
    """(days, 43) on the common calendar, to (days, 67) in the order of `ASSET_FEATURES`."""
    moments, levels = np.hsplit(daily, [-len(VARIATIONS)])
    floored = np.maximum(levels, _LEAST_SHARE * levels[:, [_RV]])
    floored[:, _RQ] = levels[:, _RQ]
    logs = np.log(np.where(floored > 0, floored, np.nan))
    week, month = _trailing_mean(logs, WEEK), _trailing_mean(logs, MONTH)
    rules = np.where(np.isnan(week + month), np.nan, week > month)
    dispersion = np.stack([levels, logs, week, month], axis=2).reshape(len(daily), -1)
    return np.hstack([moments, dispersion, rules[:, [VARIATIONS.index(name) for name in RULES]]])


def _trailing_mean(values: Floats, days: int) -> Floats:
    """Of the values that the last `days` rows have, if they are more than half."""
    known = ~np.isnan(values)
    filled, total, count = (
        np.where(known, values, 0.0),
        np.zeros_like(values),
        np.zeros_like(values),
    )
    for lag in range(min(days, len(values))):
        total[lag:] += filled[: len(values) - lag]
        count[lag:] += known[: len(values) - lag]
    return total / np.where(2 * count > days, count, np.nan)


@jit
def _moments(series: Floats, edges: Ints) -> Floats:
    """(days, 5): mean, variance, skewness, excess kurtosis and sum of squares, without the NaN."""
    found = np.full((len(edges) - 1, _MOMENTS), np.nan)
    for day in range(len(edges) - 1):
        count, total, squares, least, most = 0, 0.0, 0.0, math.inf, -math.inf
        for bar in range(edges[day], edges[day + 1]):
            value = series[bar]
            if not math.isnan(value):
                count, total, squares = count + 1, total + value, squares + value * value
                least, most = min(least, value), max(most, value)
        if count < FEWEST_BARS:
            continue
        mean = total / count if least < most else least
        second, third, fourth = 0.0, 0.0, 0.0
        for bar in range(edges[day], edges[day + 1]):
            gap = series[bar] - mean
            if not math.isnan(gap):
                square = gap * gap
                second, third = second + square, third + square * gap
                fourth += square * square
        variance = second / count
        found[day, 0], found[day, 1], found[day, 4] = mean, variance, squares
        found[day, 2] = third / count / (variance * math.sqrt(variance))
        found[day, 3] = fourth / count / (variance * variance) - 3
    return found


@jit
def _variations(returns: Floats, edges: Ints) -> Floats:
    """(days, 6), in the order of `VARIATIONS`."""
    found = np.full((len(edges) - 1, 6), np.nan)
    for day in range(len(edges) - 1):
        count, up, down, products, fourth, last = 0, 0.0, 0.0, 0.0, 0.0, 0.0
        for bar in range(edges[day], edges[day + 1]):
            move = returns[bar]
            if not math.isnan(move):
                square = move * move
                up, down = up + square * (move > 0), down + square * (move < 0)
                products, fourth = products + abs(move) * last, fourth + square * square
                count, last = count + 1, abs(move)
        if count >= FEWEST_BARS:
            bipower = math.pi / 2 * products
            found[day, 0], found[day, 1] = up + down, bipower
            found[day, 2], found[day, 3] = up, down
            found[day, 4], found[day, 5] = max(up + down - bipower, 0.0), count / 3 * fourth
    return found
