"""Statistics of when breaches come, for one observed series or thousands of simulated ones."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from corrrisk.evaluation.coverage import independence_statistic, kupiec_statistic
from corrrisk.numerics.arrays import Bools, Floats, Ints

LAGS = 5
"""Of the Ljung-Box and Du-Escanciano tests: a trading week."""
_LARGEST_SHAPE = 10.0
"""Evenly spaced breaches have no finite Weibull shape. This is rugarch's bound."""
_NEWTON_STEPS = 50
_SHAPE_TOLERANCE = 1e-7
_DENSE = 0.08
"""The share of days with a breach above which whole series are quicker than lists of breaches."""
_WORTH_MERGING = 2
"""Cells per wait, above which a table of waits is too sparse to save time."""


@dataclass(frozen=True, eq=False)
class Hits:
    """`series` sequences of `days` each, held as their breaches alone.

    `owner` and `day` are (breaches,), sorted by series and then by day.
    """

    series: int
    days: int
    owner: Ints
    day: Ints

    @classmethod
    def observed(cls, breaches: Bools) -> Self:
        day = np.flatnonzero(breaches)
        return cls(1, len(breaches), np.zeros_like(day), day)

    def total(self, values: Floats | Bools | None = None) -> Floats:
        """Sums over each series' breaches, or their count: (breaches,) to (series,)."""
        return _sums(self.owner, values, self.series)


def markov_statistics(hits: Hits, rate: float) -> tuple[Floats, Floats]:
    """The independence and the conditional coverage statistic, each (series,)."""
    count = hits.total()
    n11 = _lagged_products(hits, np.ones(len(hits.day)), 1)[:, 0]
    n01 = count - hits.total(hits.day == 0) - n11
    n10 = count - hits.total(hits.day == hits.days - 1) - n11
    tables = np.column_stack([hits.days - 1 - n01 - n10 - n11, n01, n10, n11]).astype(np.int64)
    independence = np.array([independence_statistic(*table) for table in tables.tolist()])
    kupiec = np.array([kupiec_statistic(hits.days, int(each), rate) for each in count.tolist()])
    return independence, independence + kupiec


def ljung_box(hits: Hits) -> Floats:
    """Of the 0/1 series, over `LAGS` lags: (series,). NaN for a series that never changes."""
    days = hits.days
    correlations = _autocorrelations(hits, np.ones(len(hits.day)), hits.total() / days)
    weights = days * (days + 2) / (days - np.arange(1, LAGS + 1))
    return np.asarray(correlations**2 @ weights)


def du_escanciano(hits: Hits, depths: Floats, rate: float) -> tuple[Floats, Floats]:
    """The unconditional and conditional statistics of Du and Escanciano (2017), each (series,).

    `depths` is 1 - pit / rate on the days when that is positive; it is uniform if the model is
    correct. The conditional statistic is NaN without such a day.
    """
    days = hits.days
    spread = np.sqrt(rate * (1 / 3 - rate / 4) / days)
    correlations = _autocorrelations(hits, depths, np.full(hits.series, rate / 2))
    correlations *= days / (days - np.arange(1, LAGS + 1))
    conditional = np.where(hits.total() > 0, days * (correlations**2).sum(axis=1), np.nan)
    return (hits.total(depths) / days - rate / 2) / spread, conditional


def weibull_durations(hits: Hits) -> tuple[Floats, Floats]:
    """The shape and likelihood ratio of Christoffersen and Pelletier (2004), each (series,).

    The waits before the first breach and after the last are censored. A shape below 1 means
    clustering. NaN with fewer than two breaches.
    """
    owner, waits, complete = _waits(hits)
    count = _sums(owner, complete, hits.series)
    count[count == 0] = np.nan
    mean_log = _sums(owner, np.log(waits) * complete, hits.series) / count
    owner, waits, repeats = _merge_repeats(owner, waits, hits.series)
    logs = np.log(waits)

    def moments(shape: Floats, orders: int) -> list[Floats]:
        powers = repeats * np.exp(shape[owner] * logs)
        sums = [_sums(owner, powers * logs**order, hits.series) for order in range(orders)]
        return [np.where(np.isnan(count), np.nan, each) for each in sums]

    def profile(shape: Floats) -> Floats:
        return count * (np.log(shape / moments(shape, 1)[0]) + shape * mean_log)

    shape = exponential = count / count
    for _ in range(_NEWTON_STEPS):
        total, first, second = moments(shape, 3)
        slope = 1 / shape + mean_log - first / total
        curvature = 1 / shape**2 + second / total - (first / total) ** 2
        last, shape = shape, np.clip(shape + slope / curvature, shape / 2, _LARGEST_SHAPE)
        if not (np.abs(shape - last) > _SHAPE_TOLERANCE).any():
            break
    return shape, np.maximum(2 * (profile(shape) - profile(exponential)), 0.0)


def _waits(hits: Hits) -> tuple[Ints, Ints, Bools]:
    """Each wait's series, its length, and whether it runs from one breach to the next."""
    follows = np.diff(hits.owner, prepend=-1) == 0
    before = np.where(follows, np.diff(hits.day, prepend=0), hits.day + 1)
    has_before = hits.day > 0
    has_after = (np.diff(hits.owner, append=-1) != 0) & (hits.day < hits.days - 1)
    owner = np.concatenate([hits.owner[has_before], hits.owner[has_after]])
    waits = np.concatenate([before[has_before], hits.days - 1 - hits.day[has_after]])
    complete = np.zeros(len(owner), dtype=np.bool_)
    complete[: np.count_nonzero(has_before)] = follows[has_before]
    return owner, waits, complete


def _merge_repeats(owner: Ints, waits: Ints, series: int) -> tuple[Ints, Ints, Ints]:
    """Each series' distinct waits, with their numbers. Frequent breaches have only a few."""
    width = int(waits.max(initial=0)) + 1
    if series * width > _WORTH_MERGING * len(waits):
        return owner, waits, np.ones_like(waits)
    repeats = np.bincount(owner * width + waits)
    cells = np.flatnonzero(repeats)
    return cells // width, cells % width, repeats[cells]


def _autocorrelations(hits: Hits, values: Floats, centre: Floats) -> Floats:
    """Of series that are `values` at a breach and 0 elsewhere, about `centre`: (series, LAGS)."""
    total = hits.total(values)
    squares = hits.total(values**2) - 2 * centre * total + hits.days * centre**2
    products = _lagged_products(hits, values, LAGS)
    near_end = np.flatnonzero((hits.day < LAGS) | (hits.day >= hits.days - LAGS))
    owner, day, value = hits.owner[near_end], hits.day[near_end], values[near_end]
    for lag in range(1, LAGS + 1):
        unpaired = _sums(owner, value * (day < lag) + value * (day >= hits.days - lag), hits.series)
        products[:, lag - 1] += (hits.days - lag) * centre**2 - centre * (2 * total - unpaired)
    return products / np.where(squares > 0, squares, np.nan)[:, None]


def _lagged_products(hits: Hits, values: Floats, lags: int) -> Floats:
    """The sum of x[t] x[t - lag] for lag = 1 to `lags`: (series, lags)."""
    if len(values) > _DENSE * hits.series * hits.days:
        full = np.zeros((hits.series, hits.days))
        full[hits.owner, hits.day] = values
        pairs = [(full[:, lag:], full[:, :-lag]) for lag in range(1, lags + 1)]
        return np.column_stack([np.einsum("ij,ij->i", *pair) for pair in pairs])
    position = hits.owner * (hits.days + lags) + hits.day
    products = np.zeros(hits.series * lags)
    for step in range(1, lags + 1):
        distance = position[step:] - position[:-step]
        near = np.flatnonzero(distance <= lags)
        cell = hits.owner[near] * lags + distance[near] - 1
        products += _sums(cell, values[near] * values[near + step], len(products))
    return products.reshape(hits.series, lags)


def _sums(group: Ints, values: Floats | Bools | None, groups: int) -> Floats:
    return np.bincount(group, values, groups).astype(np.float64)
