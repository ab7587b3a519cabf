"""A short cut for the commonest fit: GARCH or GJR with normal innovations, and a level mean.

The general optimiser spends most of such a fit in Python. Here the exact Hessian comes from the
same pass as the gradient, and the whole of Newton's method is one kernel. It handles an optimum
inside the region, on a lower bound or on the limit of the persistence; in any other case it gives
up, and the general one runs.

The parameters are (mu, omega, rise, beta, fall), of which a model may lack the first and the last.
Without a `fall`, `rise` weighs losses too.
The days are cut into eight stretches, one per SIMD lane.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from corrrisk.numerics.arrays import Bools, Floats
from corrrisk.numerics.jit import jit, jit_inline
from corrrisk.numerics.lanes import DOUBLES, load, positive, splat, store, total
from corrrisk.numerics.optimize import Optimum, Region, Start

_MOST_STEPS = 100
_MOST_DAMPINGS = 24
_LEAST_DAMPING = 1e-8
_ROUNDING = 1e-12
_MOST_HALVINGS = 12
_DAYS_PER_LOG = 16
_EDGE = 1e-3
_BLIND_STEP = 1e-3

Sample = tuple[Floats, Floats, int, float, float]
"""The series as (steps, lanes), and each lane's real days; its length, mean and mean square."""

Parameters = tuple[float, float, float, float, float]

Form = tuple[Literal[True] | None, Literal[True] | None]
"""Whether there is a mean to estimate, and whether there is a `fall`.

None is a type of its own, so each form is compiled without the terms of the others.
"""


@dataclass(frozen=True, eq=False)
class GarchNewton:
    form: Form
    region: Region

    @staticmethod
    def of(region: Region, with_mean: bool, asymmetric: bool) -> "GarchNewton":
        return GarchNewton((with_mean or None, asymmetric or None), region)

    def __call__(self, series: Floats, start: Start, tolerance: float) -> Optimum | None:
        point, region = start.point.copy(), self.region
        value = _newton(
            series, self.form, region.lower, region.rows, region.limits, tolerance, point
        )
        return Optimum(point, value, None) if math.isfinite(value) else None


@jit
def _newton(
    series: Floats,
    form: Form,
    lower: Floats,
    rows: Floats,
    limits: Floats,
    tolerance: float,
    point: Floats,
) -> float:
    """Moves `point` to the optimum and returns the value there; or NaN."""
    size, sample = len(point), _in_lanes(series)
    gradient, hessian = np.empty(size), np.empty((size, size))
    step, trial = np.empty(size), np.empty(size)
    beta = 2 if form[0] is None else 3
    value = _evaluate(sample, form, point, gradient, hessian)
    for _ in range(_MOST_STEPS):
        on_edge = limits[-1] - _dot(rows[-1], point) <= _ROUNDING
        exact = _direction(point, lower, rows[-1], beta if on_edge else -1, gradient, hessian, step)
        gain, longest = -_dot(gradient, step), 0.0
        for i in range(size):
            longest = max(longest, abs(step[i]))
        length = _room(point, step, rows, limits)
        if not (gain >= 0 and length > 0):
            return math.nan
        if gain < tolerance:
            if not exact or length < 1 or longest > _BLIND_STEP:
                return value
            for i in range(size):
                point[i] += step[i]
            return value - gain / 2
        for halving in range(_MOST_HALVINGS + 1):
            if halving == _MOST_HALVINGS:
                return math.nan
            for i in range(size):
                moved = point[i] + length * step[i]
                trial[i] = moved if moved > lower[i] + _ROUNDING else lower[i]
            new_value = _evaluate(sample, form, trial, gradient, hessian)
            if new_value < value - 1e-4 * length * gain:
                break
            length /= 2
        value = new_value
        for i in range(size):
            point[i] = trial[i]
    return math.nan


@jit
def _dot(one: Floats, other: Floats) -> float:
    found = 0.0
    for i in range(len(one)):
        found += one[i] * other[i]
    return found


@jit
def _room(point: Floats, step: Floats, rows: Floats, limits: Floats) -> float:
    """How much of the step to take: onto a lower bound, but onto another limit only from nearby."""
    length = 1.0
    for row in range(len(limits)):
        slack, speed = limits[row] - _dot(rows[row], point), _dot(rows[row], step)
        if speed > slack + _ROUNDING:
            is_lower = _dot(rows[row], np.ones(len(point))) < 0
            length = min(length, slack / speed * (1.0 if is_lower or slack < _EDGE else 0.9))
    return length


@jit
def _direction(
    point: Floats,
    lower: Floats,
    persistence: Floats,
    beta: int,
    gradient: Floats,
    hessian: Floats,
    step: Floats,
) -> bool:
    """Newton's step for the parameters that no bound holds; False if it had to be damped.

    On the limit of the `persistence`, `beta` is that parameter's place, and otherwise -1. The
    distance from the limit then stands in for it, which makes the limit one more lower bound.
    """
    size = len(point)
    system, held = np.empty((size, size + 1)), np.empty(size, np.bool_)
    for i in range(size):
        for j in range(size):
            system[i, j] = hessian[i, j]
        system[i, size] = -gradient[i]
    if beta >= 0:
        _substitute(system, size + 1, persistence, beta)
        _substitute(system.T, size, persistence, beta)
    for i in range(size):
        held[i] = (i == beta or point[i] <= lower[i]) and system[i, size] < 0
    exact = more = True
    while more:
        exact, more = _solve(system, held, step), False
        for i in range(size):
            if (i == beta or point[i] <= lower[i]) and step[i] < 0:
                held[i] = more = True
    if beta >= 0:
        step[beta] = -_dot(persistence, step)
    return exact


@jit
def _substitute(system: Floats, columns: int, persistence: Floats, beta: int) -> None:
    """The chain rule, on rows, for beta = limit − the others' persistence − the distance."""
    for j in range(columns):
        by_beta = system[beta, j]
        for i in range(len(persistence)):
            system[i, j] -= persistence[i] * by_beta
        system[beta, j] = -by_beta


@jit
def _solve(given: Floats, held: Bools, step: Floats) -> bool:
    """The last column of `given` is the right-hand side. False if it had to be damped."""
    size = len(step)
    system, damping, settled = np.empty((size, size + 1)), 0.0, False
    for _ in range(_MOST_DAMPINGS):
        for i in range(size):
            for j in range(size + 1):
                system[i, j] = 0.0 if held[i] or (j < size and held[j]) else given[i, j]
            system[i, i] += 1.0 if held[i] else damping * (abs(given[i, i]) + 1)
        definite = True
        for i in range(size):  # Gauss-Jordan; the pivots are positive just if the matrix is.
            definite = definite and system[i, i] > 0
            for j in range(size):
                if j != i:
                    share = system[j, i] / system[i, i]
                    for k in range(size + 1):
                        system[j, k] -= share * system[i, k]
        for i in range(size):
            step[i] = system[i, size] / system[i, i] if definite else math.nan
        if definite and (damping == 0 or settled):
            return damping == 0
        settled = definite  # Barely definite means a wild step, often to a worse peak: damp again.
        damping = max(4 * damping, _LEAST_DAMPING)
    return False


@jit
def _in_lanes(series: Floats) -> Sample:
    days = len(series)
    steps = -(-days // DOUBLES)
    packed, lengths = np.empty((steps, DOUBLES)), np.empty(DOUBLES)
    for lane in range(DOUBLES):
        lengths[lane] = days - lane * steps
    for step in range(steps):
        for lane in range(DOUBLES):
            day = lane * steps + step
            packed[step, lane] = series[np.uintp(day)] if day < days else 0.0
    first = second = splat(0.0)
    for step in range(steps):
        first += load(packed, step)
        second += load(packed, step) * load(packed, step)
    return packed, lengths, days, total(first) / days, total(second) / days


@jit_inline
def _advance(state: Any, e: Any, full: Parameters, form: Form) -> Any:
    """The variance h and its derivatives, a day on. d2 is that by `rise`, d32 by `beta` too."""
    h, d1, d2, d3, d4, d31, d32, d33, d43, d0, d00, d20, d30, d40 = state
    _, omega, rise, beta, fall = full
    with_mean, asymmetric = form[0] is not None, form[1] is not None
    up = positive(e) if asymmetric else splat(1.0)
    gain = up * e
    loss = e - gain
    if with_mean:
        d00 = beta * d00 + 2 * (fall + (rise - fall) * up)
        d20, d30, d40 = beta * d20 - 2 * gain, beta * d30 + d0, beta * d40 - 2 * loss
        d0 = beta * d0 - 2 * (rise * gain + fall * loss)
    d31, d32, d33 = beta * d31 + d1, beta * d32 + d2, beta * d33 + 2 * d3
    gain, loss = gain * gain, loss * loss
    d1, d2, d3 = beta * d1 + 1, beta * d2 + gain, beta * d3 + h
    news = omega + rise * gain
    if asymmetric:
        d43, d4, news = beta * d43 + d4, beta * d4 + loss, news + fall * loss
    h = beta * h + news
    return h, d1, d2, d3, d4, d31, d32, d33, d43, d0, d00, d20, d30, d40


@jit_inline
def _first_states(sample: Sample, full: Parameters, form: Form) -> Any:
    """The state on each lane's first day: run every stretch from zero, and add what went before."""
    packed, _, _, mean, square = sample
    mu, beta, steps, o = full[0], full[3], len(packed), splat(0.0)
    state = (o, o, o, o, o, o, o, o, o, o, o, o, o, o)
    for step in range(steps):
        state = _advance(state, load(packed, step) - mu, full, form)
    own, first = np.empty((len(state), DOUBLES)), np.zeros((len(state), DOUBLES))
    for row in range(len(state)):
        store(own, row, state[row])
    first[0, 0], first[9, 0], first[10, 0] = square - 2 * mu * mean + mu * mu, 2 * (mu - mean), 2.0
    # What is left of a start after a stretch is beta to its length, and that power's derivatives.
    fade, slope = beta ** float(steps), steps * beta ** float(steps - 1)
    bend = steps * (steps - 1) * beta ** float(max(steps - 2, 0))
    for lane in range(DOUBLES - 1):
        for row in range(len(state)):
            first[row, lane + 1] = own[row, lane] + fade * first[row, lane]
        for by_beta, row in ((3, 0), (5, 1), (6, 2), (7, 3), (8, 4), (12, 9)):
            first[by_beta, lane + 1] += slope * first[row, lane]
        first[7, lane + 1] += slope * first[3, lane] + bend * first[0, lane]
    return first


@jit
def _evaluate(
    sample: Sample, form: Form, point: Floats, gradient: Floats, hessian: Floats
) -> float:
    """The negative log-likelihood. Fills in its gradient and its Hessian."""
    packed, lengths, days, _, _ = sample
    with_mean, asymmetric = form[0] is not None, form[1] is not None
    skip = 0 if with_mean else 1
    mu, fall = point[0] if with_mean else 0.0, point[-1] if asymmetric else 0.0
    full = mu, point[1 - skip], point[2 - skip], point[3 - skip], fall
    at = _first_states(sample, full, form)
    state = (
        load(at, 0), load(at, 1), load(at, 2), load(at, 3), load(at, 4), load(at, 5), load(at, 6),
        load(at, 7), load(at, 8), load(at, 9), load(at, 10), load(at, 11), load(at, 12),
        load(at, 13),
    )  # fmt: skip
    g0 = g1 = g2 = g3 = g4 = c00 = c10 = c20 = c30 = c40 = squares = splat(0.0)
    c11 = c21 = c22 = c31 = c32 = c33 = c41 = c42 = c43 = c44 = splat(0.0)
    logs = 0.0
    for begin in range(0, len(packed), _DAYS_PER_LOG):
        product = splat(1.0)
        for step in range(begin, min(begin + _DAYS_PER_LOG, len(packed))):
            h, d1, d2, d3, d4, d31, d32, d33, d43, d0, d00, d20, d30, d40 = state
            e, keep = load(packed, step) - mu, positive(load(lengths, 0) - step)
            inverse = keep / h
            square = e * e * inverse
            first, second = (1 - square) * inverse, (2 * square - 1) * inverse * inverse
            squares, product = squares + square, product * (keep * h + (1 - keep))
            g1, g2, g3 = g1 + first * d1, g2 + first * d2, g3 + first * d3
            s1, s2, s3 = second * d1, second * d2, second * d3
            c11, c21, c22 = c11 + s1 * d1, c21 + s2 * d1, c22 + s2 * d2
            c31, c32 = c31 + s3 * d1 + first * d31, c32 + s3 * d2 + first * d32
            c33 += s3 * d3 + first * d33
            if asymmetric:
                s4 = second * d4
                g4, c43 = g4 + first * d4, c43 + s4 * d3 + first * d43
                c41, c42, c44 = c41 + s4 * d1, c42 + s4 * d2, c44 + s4 * d4
            if with_mean:
                mixed = 2 * e * inverse * inverse
                s0 = second * d0 + mixed
                g0 += first * d0 - 2 * e * inverse
                c00 += (s0 + mixed) * d0 + first * d00 + 2 * inverse
                c10, c20 = c10 + s0 * d1, c20 + s0 * d2 + first * d20
                c30, c40 = c30 + s0 * d3 + first * d30, c40 + s0 * d4 + first * d40
            state = _advance(state, e, full, form)
        store(at, 0, product)
        for lane in range(DOUBLES):
            logs += math.log(at[0, lane])
    lower = (c00, c10, c11, c20, c21, c22, c30, c31, c32, c33, c40, c41, c42, c43, c44)
    for i in range(skip, skip + len(point)):
        gradient[i - skip] = total((g0, g1, g2, g3, g4)[i]) / 2
        for j in range(skip, i + 1):
            curve = total(lower[i * (i + 1) // 2 + j]) / 2
            hessian[i - skip, j - skip] = hessian[j - skip, i - skip] = curve
    return float(total(squares) + logs + days * math.log(2 * math.pi)) / 2
