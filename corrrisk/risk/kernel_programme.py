"""Minimum CVaR and maximum STARR on simulated scenarios, smoothed by a Gaussian kernel.

The linear programme's answer hangs on the few draws at the edge of the tail, and jumps when they
change places. So a portfolio's return r, with mean μ and standard deviation σ, is replaced by

    μ + √(1 − c²) (r − μ) + c σ Z

where Z is standard normal and c is Silverman's bandwidth. That keeps μ and σ, and leaves a normal
distribution as it is. Its CVaR is smooth and convex in the weights.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from corrrisk.numerics.arrays import Floats
from corrrisk.risk.bounds import Bounds
from corrrisk.risk.smooth_programme import centred, descend, typical_variance

_SILVERMAN = 1.06
_RISKLESS = 1e-6
"""Of the assets' typical standard deviation."""
_BEYOND_ALL = 40
"""So many bandwidths past the last scenario, no probability is left."""


def refine(scenarios: Floats, level: float, ratio: bool, bounds: Bounds, start: Floats) -> Floats:
    """From the linear programme's weights to the least smoothed CVaR, or the best `ratio` to it.

    `scenarios` are simple returns: (scenarios, assets). Raises `FitError` if the solver fails.
    """
    surprises = centred(scenarios)
    unit = math.sqrt(typical_variance(surprises.var(axis=0)))
    means, surprises = scenarios.mean(axis=0) / unit, surprises / unit
    if (surprises @ start).std() <= _RISKLESS:
        return start
    shortfall, highest = _shortfall(surprises, 1 - level), float(means @ bounds.best(means))

    def cvar(weights: Floats) -> tuple[float, Floats]:
        depth, slopes = shortfall(weights)
        return depth - float(means @ weights), slopes - means

    def negative_ratio(weights: Floats) -> tuple[float, Floats]:
        """The mean over CVaR plus the mean: it rises with STARR, and its divisor is positive."""
        depth, slopes = shortfall(weights)
        share = float(means @ weights) / depth
        return -share / highest, (share * slopes - means) / (depth * highest)

    return descend(negative_ratio if ratio else cvar, bounds, start)


def _shortfall(surprises: Floats, tail: float) -> Callable[[Floats], tuple[float, Floats]]:
    """How far the smoothed tail's mean lies below the mean, and its slope in each weight."""
    count = len(surprises)
    width = _SILVERMAN * count ** (-1 / 5)
    kept = math.sqrt(1 - width**2)

    def shortfall(weights: Floats) -> tuple[float, Floats]:
        outcomes = surprises @ weights
        deviation = math.hypot(outcomes.std(), _RISKLESS)
        losses = -kept * outcomes / (width * deviation)  # In bandwidths, as is the VaR.
        var = optimize.brentq(
            lambda edge: special.ndtr(losses - edge).mean() - tail,
            losses.min() - _BEYOND_ALL,
            losses.max() + _BEYOND_ALL,
        )
        chances = special.ndtr(losses - var)
        blur = width * np.exp(-((losses - var) ** 2) / 2).mean() / math.sqrt(2 * math.pi)
        depth = blur * deviation - kept * float(chances @ outcomes) / count
        slopes = (blur * outcomes / deviation - kept * chances) @ surprises / count
        return depth / tail, slopes / tail

    return shortfall
