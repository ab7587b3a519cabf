"""The full likelihood of DCC with its exact gradient, eight days at a time.

Each day needs a Cholesky factor and an inverse of a small matrix, on which LAPACK spends most
of its time getting started. Here the sample is cut into eight stretches, one per SIMD lane, and
one pass of plain loops serves all eight.

Write Q[t] = Qbar + a A[t] + g G[t], where A[t] = z z'[t−1] − Qbar + b A[t−1] and G is the same
with n and Nbar. Then A and G are the derivatives of Q by a and g, and that by b is
B[t] = Q[t−1] − Qbar + b B[t−1]. With u = z √diag(Q), v = Q⁻¹ u, the distance m = u'v and w its
weight (1 under the normal law), twice the derivative of a day's negative log-likelihood by Q is

    Q⁻¹ − w v v' + diag((w v u − 1) / diag(Q)).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrrisk.marginals.laws.student import log_constant
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit
from corrrisk.numerics.lanes import DOUBLES, load, splat, sqrt, store, total, vectors

_TILE = 4
"""Rows that share one pass over another row. Work arrays are padded, so a tile may overshoot."""
_PIVOTS_PER_LOG = 16


@dataclass(frozen=True)
class DccParameters:
    a: float
    b: float
    g: float = 0.0
    inverse_dof: float = 0.0
    """0 stands for the normal law."""


def unpacked(point: Floats, asymmetric: bool, student: bool) -> DccParameters:
    a, b, *rest = point.tolist()
    return DccParameters(a, b, rest[0] if asymmetric else 0.0, rest[-1] if student else 0.0)


class DccLikelihood:
    """A point is (a, b), then g if there is a `negative_target`, then 1/dof if `student`."""

    def __init__(
        self, z: Floats, target: Floats, negative_target: Floats | None, student: bool
    ) -> None:
        days, assets = z.shape
        steps = -(-days // DOUBLES)
        self._assets, self._student = assets, student
        self._asymmetric = negative_target is not None
        padded = np.zeros((DOUBLES * steps, assets))
        padded[:days] = z
        self._z = vectors(steps * assets)
        self._z.reshape(steps, assets, DOUBLES)[:] = padded.reshape(DOUBLES, steps, -1).transpose(
            1, 2, 0
        )
        self._negative = np.minimum(self._z, 0) if self._asymmetric else self._z
        self._real = (np.arange(DOUBLES * steps) < days).reshape(DOUBLES, steps).T.copy()
        pairs = np.tri(assets, dtype=bool)
        self._target = target[pairs]
        self._negative_target = np.empty(0) if negative_target is None else negative_target[pairs]

    def unpack(self, point: Floats) -> DccParameters:
        return unpacked(point, self._asymmetric, self._student)

    def objective(self, point: Floats) -> tuple[float, Floats]:
        """The negative log-likelihood of the standardised residuals, and its gradient."""
        values, assets, steps = self.unpack(point), self._assets, len(self._real)
        pairs, side = len(self._target), (assets + _TILE) | 1
        sample = (self._z, self._negative, self._target, self._negative_target)
        state = (vectors(pairs), vectors(pairs), vectors(len(self._negative_target)))
        work = (vectors(side * side), vectors(side * side), vectors(3 * side))
        distances = vectors(steps)
        pivots = np.ones((steps, -(-assets // _PIVOTS_PER_LOG), DOUBLES))
        dynamics = (values.a, values.b, values.g)
        _start_stretches(sample, dynamics, assets, state)
        slopes = _sweep(
            sample, dynamics, values.inverse_dof, self._real * 1.0, state, work, distances, pivots
        )
        gradient = list(slopes[: 2 + self._asymmetric])
        distances = distances[self._real]
        value, days = np.log(pivots).sum(axis=1)[self._real].sum() / 2, len(distances)
        if self._student:
            dof = 1 / values.inverse_dof
            constant, constant_slope = log_constant(dof, assets)
            logs = np.log1p(distances / (dof - 2)).sum()
            shares = (distances / (dof - 2 + distances)).sum()
            value += (dof + assets) / 2 * logs - days * constant
            by_dof = logs / 2 - (dof + assets) / (2 * (dof - 2)) * shares - days * constant_slope
            gradient.append(-dof * dof * by_dof)
        else:
            value += (distances.sum() + days * assets * math.log(2 * math.pi)) / 2
        return float(value), np.array(gradient)


Sample = tuple[Floats, Floats, Floats, Floats]
"""z and n as (steps × assets) vectors; the lower triangles of Qbar and Nbar (empty in DCC)."""
State = tuple[Floats, Floats, Floats]
"""The lower triangles of A, B and G, as vectors."""
Dynamics = tuple[float, float, float]


@jit
def _start_stretches(sample: Sample, dynamics: Dynamics, assets: int, state: State) -> None:
    """Set the state of each lane's first day.

    The recursions are linear: run every stretch from zero, then add what earlier ones leave.
    """
    z, _, target, negative_target = sample
    a, b, g = dynamics
    by_a, by_b, by_g = state
    steps, asymmetric = len(z) // assets, len(negative_target) > 0
    for step in range(steps):
        _advance(sample, dynamics, assets, step, state)
    fade, slope = b ** float(steps), steps * b ** float(steps - 1)
    for pair in range(len(target)):
        now_a, now_b = -target[pair], 0.0
        now_g = -negative_target[pair] if asymmetric else 0.0
        for lane in range(DOUBLES):
            next_b = by_b[pair, lane] + fade * now_b + slope * (a * now_a + g * now_g)
            by_b[pair, lane], now_b = now_b, next_b
            by_a[pair, lane], now_a = now_a, by_a[pair, lane] + fade * now_a
            if asymmetric:
                by_g[pair, lane], now_g = now_g, by_g[pair, lane] + fade * now_g


@jit
def _advance(sample: Sample, dynamics: Dynamics, assets: int, step: int, state: State) -> None:
    """Move the state past one day."""
    z, negative, target, negative_target = sample
    a, b, g = dynamics
    by_a, by_b, by_g = state
    row, pair = step * assets, np.uint64(0)
    for i in range(assets):
        z_i, negative_i = load(z, row + i), load(negative, row + i)
        for j in range(i + 1):
            old = load(by_a, pair)
            moved = b * load(by_b, pair) + a * old
            store(by_a, pair, b * old + (z_i * load(z, row + j) - target[pair]))
            if len(negative_target):
                old = load(by_g, pair)
                moved += g * old
                news = negative_i * load(negative, row + j) - negative_target[pair]
                store(by_g, pair, b * old + news)
            store(by_b, pair, moved)
            pair += np.uint64(1)


@jit
def _tile(one: Floats, at: int, four: Floats, first: int, side: int, start: int, stop: int) -> Any:
    """Dot products, over columns `start` to `stop`, of one row with four consecutive rows."""
    s0 = s1 = s2 = s3 = splat(0.0)
    for k in range(start, stop):
        x = load(one, at * side + k)
        s0 += x * load(four, first * side + k)
        s1 += x * load(four, (first + 1) * side + k)
        s2 += x * load(four, (first + 2) * side + k)
        s3 += x * load(four, (first + 3) * side + k)
    return s0, s1, s2, s3


@jit
def _sweep(
    sample: Sample,
    dynamics: Dynamics,
    inverse_dof: float,
    real: Floats,
    state: State,
    work: tuple[Floats, Floats, Floats],
    distances: Floats,
    pivots: Floats,
) -> tuple[float, float, float]:
    """Fill in each day's distance and determinant factors; return the slopes by a, b and g."""
    z, _, target, negative_target = sample
    a, _, g = dynamics
    by_a, by_b, by_g = state
    lower, upper, spare = work  # L, where Q = L L', with u as a further row; and (L⁻¹)'.
    steps, asymmetric = len(real), len(negative_target) > 0
    assets, side = len(z) // steps, len(spare) // 3
    diagonal, inverse_pivot, solved = 0, side, 2 * side  # Offsets into `spare`.
    slope_a = slope_b = slope_g = splat(0.0)
    for step in range(steps):
        keep = load(real, step)  # Past the sample's end Q is Qbar, and counts for nothing.
        pair = np.uint64(0)
        for i in range(assets):
            for j in range(i + 1):
                change = a * load(by_a, pair)
                if asymmetric:
                    change += g * load(by_g, pair)
                store(lower, i * side + j, keep * change + target[pair])
                pair += np.uint64(1)
            variance = load(lower, i * side + i)
            store(spare, diagonal + i, 1.0 / variance)
            store(lower, assets * side + i, load(z, step * assets + i) * sqrt(variance))

        distance = splat(0.0)
        for j in range(assets):  # Column j of L. Its last entry is that of L⁻¹ u.
            scale = splat(0.0)
            for i in range(j, assets + 1, _TILE):
                s0, s1, s2, s3 = _tile(lower, j, lower, i, side, 0, j)
                at = i * side + j
                if i == j:
                    pivot = load(lower, at) - s0
                    scale = 1.0 / sqrt(pivot)
                    store(spare, inverse_pivot + j, scale)
                    slot = step * pivots.shape[1] + j // _PIVOTS_PER_LOG
                    store(pivots, slot, load(pivots, slot) * pivot * load(spare, diagonal + j))
                store(lower, at, (load(lower, at) - s0) * scale)
                store(lower, at + side, (load(lower, at + side) - s1) * scale)
                store(lower, at + 2 * side, (load(lower, at + 2 * side) - s2) * scale)
                store(lower, at + 3 * side, (load(lower, at + 3 * side) - s3) * scale)
            whitened = load(lower, assets * side + j)
            distance += whitened * whitened
        store(distances, step, distance)

        for j in range(assets):  # Column j of (L⁻¹)'.
            scale = 0.0 - load(spare, inverse_pivot + j)
            for i in range(0, j, _TILE):
                s0, s1, s2, s3 = _tile(lower, j, upper, i, side, i, j)
                at = i * side + j
                store(upper, at, s0 * scale)
                store(upper, at + side, s1 * scale)
                store(upper, at + 2 * side, s2 * scale)
                store(upper, at + 3 * side, s3 * scale)
            store(upper, j * side + j, load(spare, inverse_pivot + j))
        for i in range(0, assets, _TILE):
            s0, s1, s2, s3 = _tile(lower, assets, upper, i, side, i, assets)
            store(spare, solved + i, s0)
            store(spare, solved + i + 1, s1)
            store(spare, solved + i + 2, s2)
            store(spare, solved + i + 3, s3)

        weight = (1 + assets * inverse_dof) / (1 - 2 * inverse_dof + inverse_dof * distance)
        day_a = day_b = day_g = splat(0.0)
        for i in range(assets):  # Row i of Q⁻¹, kept in the spent first row of L.
            for j in range(0, i + 1, _TILE):
                s0, s1, s2, s3 = _tile(upper, i, upper, j, side, i, assets)
                store(lower, j, s0)
                store(lower, j + 1, s1)
                store(lower, j + 2, s2)
                store(lower, j + 3, s3)
            weighted, precision = weight * load(spare, solved + i), load(spare, diagonal + i)
            first = i * (i + 1) // 2
            for j in range(i + 1):
                by_q = load(lower, j) - weighted * load(spare, solved + j)
                if j == i:
                    own = weighted * load(z, step * assets + i) * sqrt(precision) - precision
                    by_q = 0.5 * (by_q + own)
                day_a += by_q * load(by_a, first + j)
                day_b += by_q * load(by_b, first + j)
                if asymmetric:
                    day_g += by_q * load(by_g, first + j)
        slope_a += keep * day_a
        slope_b += keep * day_b
        slope_g += keep * day_g
        _advance(sample, dynamics, assets, step, state)
    return total(slope_a), total(slope_b), total(slope_g)
