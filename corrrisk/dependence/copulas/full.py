"""Full maximum likelihood: static margins and the copula in one search.

A point holds each margin's shift, log stretch and shape, and then the copula's parameters. Shift
and stretch are measured against the margin's own fit, so the unit of the returns drops out.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from corrrisk.dependence.copulas.base import StaticMargin
from corrrisk.dependence.copulas.curves import REACH
from corrrisk.errors import FitError, InputError
from corrrisk.marginals.laws.base import Family
from corrrisk.marginals.laws.ged import GedFamily, UnitGed
from corrrisk.marginals.laws.normal import NormalFamily, StandardNormal
from corrrisk.marginals.laws.skew_student import SkewStudentFamily, UnitSkewStudent
from corrrisk.marginals.laws.student import StudentFamily, UnitStudent
from corrrisk.marginals.marginal import Marginal
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats

MOST_ASSETS = 5
_PLACE, _CURE = "copula.estimator: full", "or choose estimator ifm or cml"

_FAMILIES: Mapping[type, Family] = {
    StandardNormal: NormalFamily(),
    UnitStudent: StudentFamily(),
    UnitSkewStudent: SkewStudentFamily(),
    UnitGed: GedFamily(),
}
_SHIFT, _LOG_STRETCH = (-1.0, 1.0), (-2.0, 2.0)
_STEP = 1e-5
_TOLERANCE = 1e-10
"""In log-likelihood points a day."""
_MOST_STEPS = 300

Bounds = Sequence[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class JointOptimum:
    margins: tuple[StaticMargin, ...]
    of_copula: Floats
    point: Floats


def maximise_jointly(
    margins: Margins,
    log_density: Callable[[Floats, Floats], Floats],
    guess: Floats,
    bounds: Bounds,
    start: Floats | None,
) -> JointOptimum:
    """`log_density` takes the copula's part of a point and (series, days) scores to (days,)."""
    family, z = _family(margins), margins.standardized
    shift = _SHIFT if margins.means.any() else (0.0, 0.0)
    shape = zip(family.region.lower, family.region.upper, strict=True)
    each, series = [shift, _LOG_STRETCH, *shape], z.shape[1]
    cut, limits = series * len(each), np.array([*each * series, *bounds])

    def margin(
        column: int, shift: float, log_stretch: float, *shape: float
    ) -> tuple[float, Floats]:
        moved = (z[:, column] - shift) / math.exp(log_stretch)
        own = family.score(np.array(shape), moved).log_likelihood / len(z) - log_stretch
        return own, special.ndtri(family.law(np.array(shape)).cdf(moved)).clip(-REACH, REACH)

    kept = lru_cache(4 * series)(margin)  # A step in one coordinate leaves the other margins.

    def loss(point: Floats) -> float:
        rows = [kept(column, *row) for column, row in enumerate(point[:cut].reshape(series, -1))]
        joint = log_density(point[cut:], np.array([scores for _, scores in rows]))
        return -sum(own for own, _ in rows) - float(joint.mean())

    if start is None:
        start = np.concatenate([np.tile([0.0, 0.0, *family.start], series), guess])
    point = _descend(loss, start, limits)
    found = tuple(
        StaticMargin(float(mean + sigma * row[0]), sigma * math.exp(row[1]), family.law(row[2:]))
        for mean, sigma, row in zip(
            margins.means[-1], margins.sigmas[-1], point[:cut].reshape(series, -1), strict=True
        )
    )
    return JointOptimum(found, point[cut:], point)


def _descend(loss: Callable[[Floats], float], start: Floats, limits: Floats) -> Floats:
    def slopes(point: Floats) -> Floats:
        steps = _STEP * np.eye(len(point))
        return np.array([(loss(point + step) - loss(point - step)) / (2 * _STEP) for step in steps])

    low, high = limits.T
    options = {"ftol": _TOLERANCE, "maxiter": _MOST_STEPS}
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            loss, start.clip(low, high), jac=slopes, bounds=limits, method="SLSQP", options=options
        )
    if not (found.success and math.isfinite(found.fun)):
        raise FitError("the full likelihood has no optimum within reach")
    return np.asarray(np.where(found.x < low + _TOLERANCE, low, np.minimum(found.x, high)))


def require_static(marginal: Marginal, assets: int) -> None:
    """Refuse margins that cannot join the search."""
    _require_few(assets)
    if marginal.volatility.type != "constant" or marginal.mean == "ar1":
        raise InputError(
            f"{_PLACE} needs static margins. Write marginal.volatility: constant and a mean other "
            f"than ar1, {_CURE}."
        )
    if marginal.distribution not in _FAMILIES.values():
        raise InputError(
            f"{_PLACE} needs marginal.distribution normal, t, skew_t or ged. Use one, {_CURE}."
        )


def _require_few(assets: int) -> None:
    if assets > MOST_ASSETS:
        raise InputError(
            f"{_PLACE} takes at most {MOST_ASSETS} assets, not {assets}. "
            f"Name fewer in data.assets, {_CURE}."
        )


def _family(margins: Margins) -> Family:
    """That of the margins. An asset may have joined, or fallen back on a margin that moves."""
    _require_few(len(margins.laws))
    moving = (np.ptp(margins.sigmas, axis=0) > 0) | (
        np.ptp(margins.means, axis=0) > 1e-12 * margins.sigmas[-1]
    )
    if moving.any() or (family := _FAMILIES.get(type(margins.laws[0]))) is None:
        raise FitError("a margin is not static")
    return family
