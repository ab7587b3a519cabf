"""Minimum variance, and maximum CRRA utility (Härdle and Okhrin, section 6)."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.bounds import Bounds

_RUIN = 1e-3
"""Below this wealth its logarithm goes on as a straight line, so that any step can be judged."""
_LARGEST_GAP = 1e-4
"""How far from the optimum an answer may be, where the assets' typical variance counts as 1."""
_ATTEMPTS = 3


def minimum_variance(scenarios: Floats, bounds: Bounds) -> Floats:
    """`scenarios` are simple returns: (scenarios, assets). Raises `FitError` if it fails."""
    centred = scenarios - scenarios.mean(axis=0)
    matrix = centred.T @ centred / (len(scenarios) * _typical_variance(scenarios))
    return _descend(lambda weights: (weights @ matrix @ weights, 2 * matrix @ weights), bounds)


def maximum_utility(scenarios: Floats, aversion: float, bounds: Bounds) -> Floats:
    """Of W^(1−γ) / (1−γ), with W = 1 + return.

    The logarithm of the certainty equivalent has the same maximum, and cannot overflow.
    """
    power = 1 - aversion
    scale = _typical_variance(scenarios) * max(aversion, 1)

    def loss(weights: Floats) -> tuple[float, Floats]:
        returns = scenarios @ weights
        floored = np.maximum(returns, _RUIN - 1)
        logs = np.log1p(floored) + (returns - floored) / _RUIN
        top = np.max(power * logs)
        tilts = np.expm1(power * logs - top)
        sure = (top + np.log1p(tilts.mean())) / power if power else logs.mean()
        slopes = (1 + tilts) / (1 + tilts).sum() / (1 + floored)
        return -sure / scale, -(slopes @ scenarios) / scale

    weights = _descend(loss, bounds)
    if (scenarios @ weights).min() < _RUIN - 1:
        raise FitError("the best portfolio loses everything in some scenario")
    return weights


def _typical_variance(scenarios: Floats) -> float:
    variances = scenarios.var(axis=0)[np.ptp(scenarios, axis=0) > 0]
    return float(np.median(variances)) if len(variances) else 1.0


def _descend(loss: Callable[[Floats], tuple[float, Floats]], bounds: Bounds) -> Floats:
    """The solver's own flag is ignored: a convex loss lies above its tangent, which bounds the
    distance from the optimum."""
    weights = bounds.most_equal()
    invested = {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like}
    for _ in range(_ATTEMPTS):
        found = minimize(
            loss,
            weights,
            jac=True,
            method="SLSQP",
            bounds=list(zip(bounds.lower, bounds.upper, strict=True)),
            constraints=invested,
            options={"ftol": 1e-14, "maxiter": 1000},
        )
        weights = bounds.tidy(found.x)
        slopes = loss(weights)[1]
        if slopes @ (weights - bounds.best(-slopes)) <= _LARGEST_GAP:
            return weights
    raise FitError("the solver stopped short of the optimum")
