"""Minimisation under linear constraints, built to restart from yesterday's answer.

A daily refit moves the optimum a little and the curvature hardly at all. scipy's optimisers
cannot be handed a Hessian to start from, and spend dozens of evaluations learning it again;
this quasi-Newton method keeps it, and needs two to four.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, lapack
from scipy.optimize import nnls

from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit

Objective = Callable[[Floats], tuple[float, Floats]]
"""A point to its value (a negative log-likelihood; NaN or infinite if none) and gradient."""

_MAX_STEPS = 200
_STEPS_PER_HESSIAN = 6
_MAX_HALVINGS = 25
_SUFFICIENT_DECREASE = 1e-4
_DIFFERENCE = 1e-6
_ROUNDING = 1e-12
_SMALLEST_CURVATURE = 1e-9
_BLIND_STEP = 1e-3
"""The last step is taken without an evaluation only if no coordinate moves further."""
_SHORT_STEP = 0.02
_STALL_GAIN = 1e-2
"""At a kink no step succeeds. That counts as an optimum if less than this was promised."""
_SAME_OPTIMUM = 1e-3
_RIVAL_MARGIN = 5.0


@dataclass(frozen=True, eq=False)
class Region:
    """The points with `lower <= x <= upper` and `rows @ x <= limits`."""

    lower: Floats
    upper: Floats
    rows: Floats
    limits: Floats

    @staticmethod
    def of(
        bounds: Sequence[tuple[float, float]],
        constraints: Sequence[tuple[Sequence[float], float]] = (),
    ) -> "Region":
        """From a (lower, upper) per coordinate, and a (row, limit) per further constraint."""
        size = len(bounds)
        lower, upper = np.array(bounds, float).reshape(size, 2).T.copy()
        further = np.array([row for row, _ in constraints], float).reshape(len(constraints), size)
        rows = np.vstack([-np.eye(size), np.eye(size), further])
        limits = np.concatenate([-lower, upper, [limit for _, limit in constraints]])
        return Region(lower, upper, rows[np.isfinite(limits)], limits[np.isfinite(limits)])

    @staticmethod
    def product(*regions: "Region") -> "Region":
        """The region of the parts' coordinates, one after the other."""
        return Region(
            np.concatenate([region.lower for region in regions]),
            np.concatenate([region.upper for region in regions]),
            np.ascontiguousarray(block_diag(*(region.rows for region in regions))),
            np.concatenate([region.limits for region in regions]),
        )

    def is_short(self, point: Floats, step: Floats) -> bool:
        slack = self.limits - self.rows @ point
        return bool((np.abs(self.rows @ step) <= _SHORT_STEP * slack).all())

    def clip(self, point: Floats) -> Floats:
        """Within the bounds, and exactly on a lower one that it misses only by rounding."""
        return np.where(point < self.lower + _ROUNDING, self.lower, np.minimum(point, self.upper))


@dataclass(frozen=True, eq=False)
class Start:
    """Where a search begins, with a positive definite Hessian there if one is known."""

    point: Floats
    hessian: Floats | None = None


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Floats
    value: float
    hessian: Floats | None

    def restart(self) -> Start:
        return Start(self.point, self.hessian)


def local_optima(
    search: Callable[[Start], Optimum], starts: Iterable[Start]
) -> tuple[Optimum, ...]:
    """The best optimum reached from any start, then its distinct close rivals.

    A likelihood can have two peaks that swap places as the window moves. Restarting from all of
    these keeps a chain of warm starts from staying on the lower one.
    """
    found, failure = [], FitError("there is no starting point")
    for start in starts:
        try:
            found.append(search(start))
        except FitError as error:
            failure = error
    if not found:
        raise failure
    found.sort(key=lambda optimum: optimum.value)
    kept = found[:1]
    for rival in found[1:]:
        if kept[-1].value + _SAME_OPTIMUM < rival.value < kept[0].value + _RIVAL_MARGIN:
            kept.append(rival)
    return tuple(kept)


def minimize(
    objective: Objective, start: Start, region: Region, tolerance: float, trusted: float = 0.0
) -> Optimum:
    """Descend until a Newton step promises less than `tolerance`, or raise `FitError`.

    A first step from a known Hessian that promises less than `trusted`, and is short against the
    distance to every constraint, is taken on trust: that halves the cost of a dear likelihood.
    """
    point, hessian = region.clip(start.point), start.hessian
    value, gradient = objective(point)
    if not math.isfinite(value):
        raise FitError("the likelihood is not finite at the starting point")
    if not len(point):
        return Optimum(point, value, np.empty((0, 0)))
    age = 1  # Steps since the Hessian was measured rather than updated.
    for _ in range(_MAX_STEPS):
        if hessian is None or age > _STEPS_PER_HESSIAN:
            hessian, age = _measure_hessian(objective, point, gradient), 0
        step, gain = _newton_step(hessian, gradient, point, region)
        if gain < trusted and hessian is start.hessian and region.is_short(point, step):
            return Optimum(point + step, value - gain / 2, hessian)
        if gain < tolerance:
            if np.abs(step).max() < _BLIND_STEP:
                return Optimum(region.clip(point + step), value - gain / 2, hessian)
            return Optimum(point, value, hessian)
        for halvings in range(_MAX_HALVINGS if math.isfinite(gain) else 0):
            trial = region.clip(point + step)
            new_value, new_gradient = objective(trial)
            if -math.inf < new_value < value - _SUFFICIENT_DECREASE * gain / 2**halvings:
                hessian = _updated_hessian(hessian, trial - point, new_gradient - gradient)
                stalled = halvings > 0 and age == 0 and value - new_value < tolerance
                point, value, gradient = trial, new_value, new_gradient
                break
            step = step / 2
        else:
            stalled, halvings = age == 0, 1
        if stalled:
            if gain < _STALL_GAIN:
                return Optimum(point, value, hessian)
            raise FitError("the optimiser stalled short of an optimum")
        age += _STEPS_PER_HESSIAN + 1 if halvings else 1
    raise FitError(f"the optimiser found no optimum in {_MAX_STEPS} steps")


def numerical_gradient(function: Callable[[Floats], float], point: Floats) -> Floats:
    """Central differences, for a likelihood that comes without derivatives."""
    shifts = np.diag(_DIFFERENCE * np.maximum(np.abs(point), 0.1))
    return np.array([(function(point + h) - function(point - h)) / (2 * h.sum()) for h in shifts])


def _measure_hessian(objective: Objective, point: Floats, gradient: Floats) -> Floats:
    """Differences of the gradient, with each eigenvalue made positive so that steps descend."""
    shifts = np.diag(10 * _DIFFERENCE * np.maximum(np.abs(point), 0.1))
    raw = np.array([(objective(point + h)[1] - gradient) / h.sum() for h in shifts])
    if not np.isfinite(raw).all():
        raise FitError("the likelihood is not smooth")
    scale = np.sqrt(np.maximum(np.abs(np.diag(raw)), 1.0))
    values, axes = np.linalg.eigh((raw + raw.T) / 2 / np.outer(scale, scale))
    axes = axes * scale[:, None]
    return np.asarray((axes * np.maximum(np.abs(values), _SMALLEST_CURVATURE)) @ axes.T)


def _newton_step(
    hessian: Floats, gradient: Floats, point: Floats, region: Region
) -> tuple[Floats, float]:
    """The minimiser of the quadratic model within the region, and the fall its slope promises."""
    factor, step, failed = lapack.dposv(hessian, -gradient, lower=True)
    if failed:
        return step, math.inf
    excess = region.rows @ (point + step) - region.limits
    if len(excess) and 0 < excess.max() < math.inf:
        # In coordinates where the model is a sphere, find the nearest feasible point: Lawson and
        # Hanson's least-distance problem, which reduces to non-negative least squares.
        normals = lapack.dtrtrs(factor, region.rows.T, lower=True)[0]
        lengths = np.sqrt((normals * normals).sum(axis=0))
        distances = excess / lengths
        reach = distances.max()
        system = np.vstack([-normals / lengths, distances / reach])
        target = np.zeros(len(system))
        target[-1] = 1.0
        try:
            residual = system @ nnls(system, target)[0] - target
        except (RuntimeError, ValueError):
            return step, math.inf
        if residual[-1] == 0:
            return step, math.inf
        shift = -reach * residual[:-1] / residual[-1]
        step = step + lapack.dtrtrs(factor, shift, lower=True, trans=1)[0]
    return step, float(max(-(gradient @ step), step @ hessian @ step))


@jit
def _updated_hessian(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, skipped when the step shows no positive curvature."""
    size = len(step)
    expected = np.zeros(size)
    observed_curvature = expected_curvature = 0.0
    for i in range(size):
        for j in range(size):
            expected[i] += hessian[i, j] * step[j]
        observed_curvature += change[i] * step[i]
        expected_curvature += expected[i] * step[i]
    updated = hessian.copy()
    if observed_curvature > 1e-3 * expected_curvature > 0:
        for i in range(size):
            for j in range(size):
                updated[i, j] += change[i] * change[j] / observed_curvature
                updated[i, j] -= expected[i] * expected[j] / expected_curvature
    return updated
