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
    surprises = centred(scenarios)
    covariance = surprises.T @ surprises / len(scenarios)
    return on_frontier(covariance, np.zeros(len(covariance)), bounds)


def on_frontier(
    covariance: Floats, rewards: Floats, bounds: Bounds, start: Floats | None = None
) -> Floats:
    """The weights with the least variance less `rewards @ weights`."""
    scale = typical_variance(np.diag(covariance))
    matrix, pull = covariance / scale, rewards / scale

    def loss(weights: Floats) -> tuple[float, Floats]:
        covariances = matrix @ weights
        return float(weights @ (covariances - pull)), 2 * covariances - pull

    return descend(loss, bounds, start)


def maximum_utility(scenarios: Floats, aversion: float, bounds: Bounds) -> Floats:
    """Of W^(1−γ) / (1−γ), with W = 1 + return."""
    scale = typical_variance(centred(scenarios).var(axis=0)) * max(aversion, 1)

    def loss(weights: Floats) -> tuple[float, Floats]:
        growth, slopes = sure_growth(scenarios @ weights, aversion)
        return -growth / scale, -(slopes @ scenarios) / scale

    weights = descend(loss, bounds)
    require_solvent(scenarios @ weights)
    return weights


def sure_growth(returns: Floats, aversion: float) -> tuple[float, Floats]:
    """The log of the certainty equivalent of equally likely returns, and its slope in each.

    It has the same maximum as expected utility, and cannot overflow.
    """
    power, floored = 1 - aversion, np.maximum(returns, _RUIN - 1)
    logs = np.log1p(floored) + (returns - floored) / _RUIN
    top = np.max(power * logs)
    tilts = np.expm1(power * logs - top)
    sure = (top + np.log1p(tilts.mean())) / power if power else logs.mean()
    return sure, (1 + tilts) / (1 + tilts).sum() / (1 + floored)


def require_solvent(returns: Floats) -> None:
    if returns.min() < _RUIN - 1:
        raise FitError("the best portfolio loses everything in some scenario")


def typical_variance(variances: Floats) -> float:
    """Of the assets that have any."""
    return float(np.median(variances[variances > 0])) if variances.any() else 1.0


def centred(scenarios: Floats) -> Floats:
    """Exactly 0 for cash, where subtracting the mean would leave rounding."""
    return np.where(np.ptp(scenarios, axis=0) > 0, scenarios - scenarios.mean(axis=0), 0.0)


def descend(
    loss: Callable[[Floats], tuple[float, Floats]], bounds: Bounds, start: Floats | None = None
) -> Floats:
    """The solver's own flag is ignored: a convex loss lies above its tangent, which bounds the
    distance from the optimum."""
    weights = bounds.most_equal() if start is None else start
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
