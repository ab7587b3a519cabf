"""The best weights under an elliptical distribution, without simulation.

A portfolio's CVaR is then k σ − μ, where k is the CVaR of the standard variable. So the least CVaR
lies on the mean-variance frontier, and the best STARR is the best Sharpe ratio. Each function
raises `FitError` if the solver fails.
"""

import math

import numpy as np

from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.asset_returns import Elliptical
from corrrisk.risk.bounds import Bounds
from corrrisk.risk.smooth_programme import (
    descend,
    on_frontier,
    require_solvent,
    sure_growth,
    typical_variance,
)
from corrrisk.risk.tail_programme import NO_BOUND, NO_POSITIVE_MEAN, NoRatioError

_MOST_STEPS = 200
_SETTLED = 1e-6
"""Of the assets' typical standard deviation, as is the next."""
_NIL = 1e-9


def minimum_cvar(law: Elliptical, level: float, bounds: Bounds) -> Floats:
    """As σ ≤ (σ² / s + s) / 2, the frontier's point for a trial deviation s has a lower CVaR than
    the portfolio that s came from. Each step shrinks the error by (Sharpe ratio / k) or more."""
    multiple, weights = _standard_cvar(law, level), bounds.most_equal()
    deviation, unit = _deviation(law, weights), _unit(law)
    for _ in range(_MOST_STEPS):
        weights = on_frontier(law.covariance, 2 * deviation / multiple * law.means, bounds, weights)
        tried, deviation = deviation, _deviation(law, weights)
        if abs(deviation - tried) <= _SETTLED * unit:
            return weights
    raise FitError("the solver stopped short of the optimum")


def maximum_starr(law: Elliptical, level: float, bounds: Bounds) -> Floats:
    """May also raise `NoRatioError`."""
    unit, boldest = _unit(law), bounds.best(law.means)
    if (highest := law.means @ boldest) <= _NIL * unit:
        raise NoRatioError(NO_POSITIVE_MEAN)
    safest, multiple = minimum_cvar(law, level, bounds), _standard_cvar(law, level)
    if law.means @ safest > multiple * _deviation(law, safest) + _NIL * unit:
        raise NoRatioError(NO_BOUND)
    means, matrix = law.means / highest, law.covariance / unit**2

    def loss(weights: Floats) -> tuple[float, Floats]:
        covariances = matrix @ weights
        variance, mean = weights @ covariances + _SETTLED**2, means @ weights
        deviation = math.sqrt(variance)
        return -float(mean) / deviation, (mean / variance * covariances - means) / deviation

    return descend(loss, bounds, boldest)


def maximum_utility(law: Elliptical, aversion: float, points: int, bounds: Bounds) -> Floats:
    """The expectation is taken over that many evenly spaced quantiles of the standard variable.

    Over its whole range there would be none, as wealth could be negative.
    """
    shocks = law.standard.quantile((np.arange(points) + 0.5) / points)
    shocks = shocks / shocks.std()
    unit = _unit(law)
    scale = unit**2 * max(aversion, 1)

    def loss(weights: Floats) -> tuple[float, Floats]:
        deviation = math.hypot(_deviation(law, weights), _SETTLED * unit)
        growth, slopes = sure_growth(law.means @ weights + deviation * shocks, aversion)
        by_risk = slopes @ shocks / deviation * (law.covariance @ weights)
        return -growth / scale, -(slopes.sum() * law.means + by_risk) / scale

    weights = descend(loss, bounds)
    require_solvent(law.means @ weights + _deviation(law, weights) * shocks)
    return weights


def _standard_cvar(law: Elliptical, level: float) -> float:
    return -float(law.standard.tail_mean(np.array([1 - level]))[0])


def _deviation(law: Elliptical, weights: Floats) -> float:
    return math.sqrt(max(float(weights @ law.covariance @ weights), 0.0))


def _unit(law: Elliptical) -> float:
    return math.sqrt(typical_variance(np.diag(law.covariance)))
