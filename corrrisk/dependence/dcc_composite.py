"""The composite likelihood of DCC (Pakel, Shephard, Sheppard and Engle, 2021).

It adds up the likelihoods of pairs of assets, so its cost grows with their number and not with its
cube. Each asset is paired with its next neighbours in a ring, and eight pairs share a SIMD vector.
"""

import math
from typing import Any

import numpy as np

from corrrisk.dependence.dcc_likelihood import DccParameters, unpacked
from corrrisk.errors import FitError
from corrrisk.marginals.laws.student import log_constant
from corrrisk.numerics.arrays import Floats, Ints, read_only
from corrrisk.numerics.jit import jit, jit_inline
from corrrisk.numerics.lanes import DOUBLES, load, positive, splat, sqrt, store, total

_ENOUGH_PAIRS = 120
_SAME_SERIES = 1e-6
_DAYS_PER_LOG = 16


def ring_pairs(target: Floats) -> Ints:
    """(pairs, 2): all of up to 16 assets; else about `_ENOUGH_PAIRS`, and at least one an asset."""
    assets = len(target)
    reach = min(assets // 2, -(-_ENOUGH_PAIRS // assets))
    first = np.tile(np.arange(assets), reach)
    second = (first + np.repeat(np.arange(1, reach + 1), assets)) % assets
    pairs = np.unique(np.sort(np.stack([first, second], axis=1), axis=1), axis=0)
    one, two = pairs.T
    distinct = target[one, two] ** 2 < (1 - _SAME_SERIES) * target[one, one] * target[two, two]
    if not distinct.any():
        raise FitError("all assets repeat one another")
    return np.asarray(pairs[distinct])


class CompositeLikelihood:
    """Takes the same points as `DccLikelihood`."""

    def __init__(
        self, z: Floats, target: Floats, negative_target: Floats | None, student: bool
    ) -> None:
        pairs = ring_pairs(target)
        self._asymmetric, self._student = negative_target is not None, student
        self._count, groups = len(pairs) * len(z), -(-len(pairs) // DOUBLES)
        self._real = np.zeros((groups, DOUBLES))
        self._real.flat[: len(pairs)] = 1.0
        one, two = np.resize(pairs, (groups * DOUBLES, 2)).T.reshape(2, groups, DOUBLES)
        self._series = np.empty((groups, len(z), 2 * DOUBLES))
        _gather(read_only(np.ascontiguousarray(z)), np.hstack([one, two]), self._series)
        both = target, np.zeros_like(target) if negative_target is None else negative_target
        entries = [m[i, j] for m in both for i, j in ((one, one), (two, two), (one, two))]
        self._targets = np.stack(entries, axis=1)

    def unpack(self, point: Floats) -> DccParameters:
        return unpacked(point, self._asymmetric, self._student)

    def objective(self, point: Floats) -> tuple[float, Floats]:
        values = self.unpack(point)
        dynamics = (values.a, values.b, values.g, values.inverse_dof)
        determinants, logs, distances, *slopes = _sweep(
            self._series, self._targets, self._real, dynamics, self._asymmetric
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


@jit
def _gather(z: Floats, columns: Ints, series: Floats) -> None:
    for group in range(len(columns)):
        for day in range(len(z)):
            for lane in range(2 * DOUBLES):
                series[group, day, lane] = z[day, np.uintp(columns[group, lane])]


@jit_inline
def _advance(state: Any, news: Any, bad_news: Any, a: float, b: float, g: float) -> Any:
    """One entry's derivatives by a, b and g, a day on, as in `dcc_likelihood`."""
    by_a, by_b, by_g = state
    return b * by_a + news, b * by_b + (a * by_a + g * by_g), b * by_g + bad_news


@jit
def _logs(product: Any, scratch: Floats) -> float:
    store(scratch, 0, product)
    found = 0.0
    for lane in range(DOUBLES):
        found += math.log(scratch[lane])
    return found


@jit
def _sweep(
    series: Floats,
    targets: Floats,
    real: Floats,
    dynamics: tuple[float, float, float, float],
    asymmetric: bool,
) -> tuple[float, float, float, float, float, float]:
    """Sums of log(1 − r²), of the t's log kernel and of weighted distances; then three slopes."""
    a, b, g, inverse_dof = dynamics
    days, scratch, zero = series.shape[1], np.empty(DOUBLES), splat(0.0)
    determinants = logs = 0.0
    distances = slope_a = slope_b = slope_g = zero
    for group in range(len(real)):
        at, keep = 6 * group, load(real, group)
        xx, yy, xy = load(targets, at), load(targets, at + 1), load(targets, at + 2)
        nxx, nyy, nxy = load(targets, at + 3), load(targets, at + 4), load(targets, at + 5)
        p, q, c = (0 - xx, zero, 0 - nxx), (0 - yy, zero, 0 - nyy), (0 - xy, zero, 0 - nxy)
        volume = kernel = splat(1.0)
        for day in range(days):
            x, y = (
                load(series, 2 * (group * days + day)),
                load(series, 2 * (group * days + day) + 1),
            )
            first, second = xx + a * p[0] + g * p[2], yy + a * q[0] + g * q[2]
            scale = 1 / sqrt(first * second)
            r = (xy + a * c[0] + g * c[2]) * scale
            rest = 1 - r * r
            inverse = keep / rest
            distance = (x * x + y * y - 2 * r * x * y) * inverse
            weight = splat(1.0)
            if inverse_dof:
                spread = 1 + distance * (inverse_dof / (1 - 2 * inverse_dof))
                kernel *= spread
                weight = (1 + 2 * inverse_dof) / (1 - 2 * inverse_dof) / spread
            volume *= keep * rest + (1 - keep)
            distances += weight * distance
            by_r = (weight * (r * distance - x * y) - r) * inverse
            half = 0.5 * by_r * r * scale * scale
            by_c, by_p, by_q = by_r * scale, half * second, half * first
            slope_a += by_c * c[0] - by_p * p[0] - by_q * q[0]
            slope_b += by_c * c[1] - by_p * p[1] - by_q * q[1]
            slope_g += by_c * c[2] - by_p * p[2] - by_q * q[2]
            m = n = zero
            if asymmetric:
                m, n = x - x * positive(x), y - y * positive(y)
            p = _advance(p, x * x - xx, m * m - nxx, a, b, g)
            q = _advance(q, y * y - yy, n * n - nyy, a, b, g)
            c = _advance(c, x * y - xy, m * n - nxy, a, b, g)
            if day % _DAYS_PER_LOG == 0 or day == days - 1:
                determinants += _logs(volume, scratch)
                logs += _logs(kernel, scratch) if inverse_dof else 0.0
                volume = kernel = splat(1.0)
    return determinants, logs, total(distances), total(slope_a), total(slope_b), total(slope_g)
