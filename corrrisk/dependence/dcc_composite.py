"""The composite likelihood of DCC (Pakel, Shephard, Sheppard and Engle, 2021).

It adds up the likelihoods of pairs of assets, so its cost grows with their number and not with its
cube. Each asset is paired with its next neighbours in a ring. Eight assets in a row share a SIMD
vector, so their partners are the same row, shifted.
"""

import math
from typing import Any

import numpy as np

from corrrisk.dependence.dcc_likelihood import DccParameters, unpacked
from corrrisk.errors import FitError
from corrrisk.marginals.laws.student import log_constant
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit, jit_inline
from corrrisk.numerics.lanes import (
    DOUBLES,
    load,
    load_from,
    positive,
    splat,
    sqrt,
    store,
    total,
    vectors,
)

_ENOUGH_PAIRS = 120
_SAME_SERIES = 1e-6
_DAYS_PER_LOG = 32


Entries = tuple[Floats, Floats]
"""Some entries of Qbar, and the same ones of Nbar."""


class CompositeLikelihood:
    """Takes the same points as `DccLikelihood`.

    It has all pairs of up to 16 assets; else about `_ENOUGH_PAIRS`, and at least one an asset.
    """

    def __init__(
        self, z: Floats, target: Floats, negative_target: Floats | None, student: bool
    ) -> None:
        days, assets = z.shape
        reach = min(assets // 2, -(-_ENOUGH_PAIRS // assets))
        places, shifts = np.arange(_padded(assets)), np.arange(1, reach + 1)[:, None]
        ring = np.arange(_padded(len(places) + reach)) % assets
        one, two = ring[places], ring[places + shifts]
        once = (places < assets) & ((2 * shifts < assets) | (one < two))
        distinct = target[one, two] ** 2 < (1 - _SAME_SERIES) * target[one, one] * target[two, two]
        self._real = 1.0 * (once & distinct)
        if not self._real.any():
            raise FitError("all assets repeat one another")
        self._asymmetric, self._student = negative_target is not None, student
        self._count = days * float(self._real.sum())
        self._series = np.empty((days, len(ring)))
        for first in range(0, len(ring), assets):
            self._series[:, first : first + assets] = z[:, : len(ring) - first]
        negative = target if negative_target is None else negative_target
        variances = target[ring, ring]  # A constant series is in no pair, but must give numbers.
        self._own = np.where(variances > 0, variances, 1.0), negative[ring, ring]
        self._shared = self._real * target[one, two], self._real * negative[one, two]

    def unpack(self, point: Floats) -> DccParameters:
        return unpacked(point, self._asymmetric, self._student)

    def objective(self, point: Floats) -> tuple[float, Floats]:
        values = self.unpack(point)
        dynamics = (values.a, values.b, values.g, values.inverse_dof)
        own, shared = self._series.shape[1] // DOUBLES, self._real.size // DOUBLES
        work = vectors(3 * own), vectors(3 * shared), vectors(4 * own), vectors(2 * shared)
        determinants, logs, distances, *slopes = _sweep(
            self._series, self._own, self._shared, self._real, dynamics, self._asymmetric, work
        )
        gradient = slopes[: 2 + self._asymmetric]
        if not self._student:
            constant = self._count * math.log(2 * math.pi)
            return (determinants + distances) / 2 + constant, np.array(gradient)
        dof = 1 / values.inverse_dof
        constant, constant_slope = log_constant(dof, 2)
        by_dof = logs / 2 - distances / (2 * (dof - 2)) - self._count * constant_slope
        value = determinants / 2 + (dof + 2) / 2 * logs - self._count * constant
        return value, np.array([*gradient, -dof * dof * by_dof])


def _padded(count: int) -> int:
    return -(-count // DOUBLES) * DOUBLES


@jit
def _start(entries: Entries, state: Floats) -> None:
    """Three vectors for each of the entries': their derivatives by a, b and g on the first day."""
    for at in range(len(state) // 3):
        store(state, 3 * at, 0 - load(entries[0], at))
        store(state, 3 * at + 2, 0 - load(entries[1], at))


@jit
def _logs(products: Floats, first: int, stop: int) -> float:
    """The sum of these vectors' logarithms. They are set back to 1."""
    found = 0.0
    for row in range(first, stop):
        for lane in range(DOUBLES):
            found += math.log(products[row, lane])
        store(products, row, splat(1.0))
    return found


@jit_inline
def _negative(x: Any) -> Any:
    return x - x * positive(x)


@jit
def _sweep(
    series: Floats,
    own: Entries,
    shared: Entries,
    real: Floats,
    dynamics: tuple[float, float, float, float],
    asymmetric: bool,
    work: tuple[Floats, Floats, Floats, Floats],
) -> tuple[float, float, float, float, float, float]:
    """Sums of log(1 − r²), of the t's log kernel and of weighted distances; then three slopes.

    The recursions are those of `dcc_likelihood`. A pair that is not `real` stays at r = 0.
    """
    a, b, g, inverse_dof = dynamics
    # `today` holds a row each of 1 / √q, and of the derivatives of log √q by a, b and g.
    diagonal, pairs, today, products = work
    (days, width), blocks, groups = series.shape, real.shape[1] // DOUBLES, len(pairs) // 3
    row = width // DOUBLES
    _start(own, diagonal)
    _start(shared, pairs)
    for at in range(2 * groups):
        store(products, at, splat(1.0))
    determinants = logs = 0.0
    distances = slope_a = slope_b = slope_g = splat(0.0)
    for day in range(days):
        for at in range(row):
            x, level = load(series, day * row + at), load(own[0], at)
            by_a, by_b = load(diagonal, 3 * at), load(diagonal, 3 * at + 1)
            by_g = load(diagonal, 3 * at + 2)
            change = a * by_a + g * by_g
            scale = 1 / sqrt(level + change)
            half = 0.5 * scale * scale
            store(today, at, scale)
            store(today, row + at, half * by_a)
            store(today, 2 * row + at, half * by_b)
            store(diagonal, 3 * at, b * by_a + (x * x - level))
            store(diagonal, 3 * at + 1, b * by_b + change)
            if asymmetric:
                store(today, 3 * row + at, half * by_g)
                store(diagonal, 3 * at + 2, b * by_g + (x * _negative(x) - load(own[1], at)))
        for shift in range(len(real)):
            for block in range(blocks):
                at, i = shift * blocks + block, block * DOUBLES
                j, keep, level = i + shift + 1, load(real, at), load(shared[0], at)
                x, y = load_from(series, day * width + i), load_from(series, day * width + j)
                by_a, by_b = load(pairs, 3 * at), load(pairs, 3 * at + 1)
                by_g = load(pairs, 3 * at + 2)
                change, xy = a * by_a + g * by_g, keep * x * y
                scale = load_from(today, i) * load_from(today, j)
                r = (level + change) * scale
                rest = 1 - r * r
                inverse = keep / rest
                distance = (x * x + y * y - 2 * r * xy) * inverse
                store(products, at, load(products, at) * rest)
                if inverse_dof:
                    spread = 1 + distance * (inverse_dof / (1 - 2 * inverse_dof))
                    store(products, groups + at, load(products, groups + at) * spread)
                    weight = (1 + 2 * inverse_dof) / (1 - 2 * inverse_dof) / spread
                    distances += weight * distance
                    by_r = (weight * (r * distance - xy) - r) * inverse
                else:
                    distances += distance
                    by_r = (r * distance - xy - r) * inverse
                both = load_from(today, width + i) + load_from(today, width + j)
                slope_a += by_r * (scale * by_a - r * both)
                both = load_from(today, 2 * width + i) + load_from(today, 2 * width + j)
                slope_b += by_r * (scale * by_b - r * both)
                store(pairs, 3 * at, b * by_a + (xy - level))
                store(pairs, 3 * at + 1, b * by_b + change)
                if asymmetric:
                    both = load_from(today, 3 * width + i) + load_from(today, 3 * width + j)
                    slope_g += by_r * (scale * by_g - r * both)
                    news = keep * _negative(x) * _negative(y) - load(shared[1], at)
                    store(pairs, 3 * at + 2, b * by_g + news)
        if day % _DAYS_PER_LOG == 0 or day == days - 1:
            determinants += _logs(products, 0, groups)
            logs += _logs(products, groups, 2 * groups) if inverse_dof else 0.0
    return determinants, logs, total(distances), total(slope_a), total(slope_b), total(slope_g)
