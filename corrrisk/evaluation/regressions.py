"""Tests that fit a model to what should be noise: dynamic quantile, and Berkowitz's two."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtri

from corrrisk.evaluation.coverage import LikelihoodRatio
from corrrisk.numerics.arrays import Floats

DQ_LAGS = 4
_COLLINEAR = 1e-9
_CUT_BRACKET = (-1e3, 50.0)
"""Holds the fitted mean's distance above the cut, in fitted standard deviations."""


def dynamic_quantile(realized: Floats, var: Floats, rate: float) -> LikelihoodRatio:
    """Engle and Manganelli (2004), with the regressors of R's GAS.

    Can a constant, the VaR, four past breaches or the last squared return predict a breach?
    A regressor that repeats others, such as a constant VaR, takes a degree of freedom away.
    """
    hits = (realized < -var) - rate
    lagged = [hits[DQ_LAGS - lag : -lag] for lag in range(1, DQ_LAGS + 1)]
    squares = realized[DQ_LAGS - 1 : -1] ** 2
    design = np.array([np.ones(len(squares)), var[DQ_LAGS:], squares, *lagged]).T
    # Equal scales, so that the rank is the same for returns and for money.
    norms = np.linalg.norm(design, axis=0)
    design /= np.where(norms > 0, norms, 1.0)
    slopes, _, rank, _ = np.linalg.lstsq(design, hits[DQ_LAGS:], rcond=_COLLINEAR)
    return LikelihoodRatio(float(((design @ slopes) ** 2).sum() / (rate * (1 - rate))), int(rank))


def normal_scores(pit: Floats) -> Floats:
    """The normal quantiles of `pit`. An exact 0 or 1 moves inwards by half of 1 / days."""
    margin = 0.5 / len(pit)
    return np.asarray(ndtri(np.where(pit == 0, margin, np.where(pit == 1, 1 - margin, pit))))


def berkowitz(scores: Floats) -> LikelihoodRatio:
    """A normal AR(1) against independent standard normals (Berkowitz, 2001), as rugarch fits it.

    `scores` must vary.
    """
    centred = scores - scores.mean()
    slope = centred[1:] @ centred[:-1] / (centred[:-1] @ centred[:-1])
    errors = centred[1:] - slope * centred[:-1]
    variance = (errors @ errors + centred[0] ** 2) / len(errors)
    fitted = len(errors) * math.log(variance) + errors @ errors / variance
    return LikelihoodRatio(max(0.0, float(scores[1:] @ scores[1:] - fitted)), dof=3)


def berkowitz_tail(scores: Floats, rate: float) -> LikelihoodRatio:
    """A normal with free mean and variance, censored at the `rate` quantile, against the standard.

    There must be scores on both sides of that quantile.
    """
    cut = float(ndtri(rate))
    tail = scores[scores < cut] - cut
    count, total, squares = len(tail), float(tail.sum()), float(tail @ tail)
    censored = len(scores) - count

    # In offset = (mean - cut) / sd and precision = 1 / sd the likelihood is concave, and the
    # best precision for an offset is the root of a quadratic.
    def best_precision(offset: float) -> float:
        return (offset * total + math.sqrt((offset * total) ** 2 + 4 * count * squares)) / (
            2 * squares
        )

    def slope(offset: float) -> float:
        hazard = math.exp(-(offset**2) / 2 - log_ndtr(offset)) / math.sqrt(2 * math.pi)
        return best_precision(offset) * total - count * offset + censored * hazard

    def likelihood(offset: float, precision: float) -> float:
        errors = precision**2 * squares - 2 * precision * offset * total + count * offset**2
        return float(count * math.log(precision) - errors / 2 + censored * log_ndtr(offset))

    offset = brentq(slope, *_CUT_BRACKET)
    gain = likelihood(offset, best_precision(offset)) - likelihood(-cut, 1.0)
    return LikelihoodRatio(max(0.0, 2 * gain), dof=2)
