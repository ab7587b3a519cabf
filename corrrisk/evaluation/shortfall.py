"""Was the expected shortfall large enough on the days when it mattered?"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammaincc, poch, stdtrit

from corrrisk.evaluation.coverage import LikelihoodRatio
from corrrisk.evaluation.simulator import Excesses, Simulator, p_value
from corrrisk.evaluation.track import Track
from corrrisk.numerics.arrays import Floats

DEPTH_CAP = 4.0
"""Capped here, a sum of depths is no more often large than if the tail were exponential."""
_STUDENT_DOFS = 1 / np.linspace(0.001, 1 / 3, 30)
_SHAPE_STEP = 0.025
"""Tail shapes are rounded to this, so that similar models share their simulations."""
_SINGULAR = 1e-10


def exceedance_residuals(realized: Floats, var: Floats, es: Floats) -> Floats:
    """ES less the loss, on the days of a breach (McNeil and Frey, 2000): (days,) to (breaches,).

    Their mean is zero under a correct model, and negative where ES is too small.
    """
    return (es + realized)[realized < -var]


def depths(track: Track) -> Floats:
    """(loss - VaR) / (ES - VaR) on the days of a breach; their mean is 1 if ES is right.

    Infinite where ES is not above VaR. A breach on a day without an ES is left out.
    """
    known = track.breaches & ~np.isnan(track.es)
    excess = (-track.realized - track.var)[known]
    allowed = (track.es - track.var)[known]
    ratios = np.full(len(excess), np.inf)
    np.divide(excess, allowed, out=ratios, where=allowed > 0)
    return ratios


def depth_test(track: Track) -> tuple[float, float]:
    """The mean capped depth, and the chance of so large a mean of standard exponentials.

    Heavy tails lose more of their mean to the cap than they gain in spread, and light tails
    spread less, so the p-value errs on the safe side for both. That takes two breaches or more.
    """
    capped = np.minimum(depths(track), DEPTH_CAP)
    return float(capped.mean()), float(gammaincc(len(capped), capped.sum()))


def mcneil_frey(residuals: Floats, simulator: Simulator) -> tuple[float, float]:
    """The t statistic of residuals that vary, and its bootstrap p-value against a negative mean."""
    count = len(residuals)
    centred = (residuals - residuals.mean()) / residuals.std()
    statistic = float(residuals.mean() / residuals.std() * math.sqrt(count - 1))
    random = simulator.stream("mcneil-frey", count)
    draws = []
    for size in simulator.batches(count):
        samples = centred[random.integers(count, size=(size, count), dtype=np.int32)]
        mean = samples.mean(axis=1)
        variance = np.einsum("ij,ij->i", samples, samples) / count - mean**2
        draws.append(mean * np.sqrt((count - 1) / np.where(variance > _SINGULAR, variance, np.nan)))
    return statistic, p_value(-statistic, -np.concatenate(draws))


def tail_shape(track: Track) -> float:
    """The generalised Pareto shape that stands in for the model's own law beyond VaR.

    It gives excesses the variance that they have under the Student t law with the model's median
    ratio of ES to VaR, both taken from the mean. Where that ratio says nothing, the tail is normal.
    """
    ratios, shapes = _student_tails(track.rate)
    var, es = track.var + track.mean, track.es + track.mean
    shape = shapes[0]
    if track.level > 0.5 and (var > 0).all():
        shape = np.interp(
            np.median(var / es) if (es > 0).all() else 1.0, ratios[::-1], shapes[::-1]
        )
    return round(float(shape) / _SHAPE_STEP) * _SHAPE_STEP


@lru_cache(maxsize=256)
def _student_tails(rate: float) -> tuple[Floats, Floats]:
    """VaR / ES and the matching Pareto shape, from the normal law to the heaviest."""
    dof = _STUDENT_DOFS
    var = -stdtrit(dof, rate)
    density = poch(dof / 2, 0.5) / np.sqrt(dof * np.pi) * (1 + var**2 / dof) ** (-(dof + 1) / 2)
    es = density / rate * (dof + var**2) / (dof - 1)
    variance = (dof + (dof - 1) * var * es) / (dof - 2) - es**2
    return var / es, (1 - (es - var) ** 2 / variance) / 2


def acerbi_szekely(track: Track) -> tuple[float, float]:
    """Z1 and Z2 of Acerbi and Székely (2014), negative where risk is understated.

    ES must be positive. Z1 is NaN without a breach.
    """
    total = float((-track.realized / track.es)[track.breaches].sum())
    return 1 - total / (track.count or math.nan), 1 - total / (track.days * track.rate)


def acerbi_szekely_draws(track: Track, law: Excesses) -> tuple[Floats, Floats]:
    """Z1 and Z2 under a correct model with the track's mean ratio of VaR to ES."""
    ratio = float((track.var / track.es).mean())
    total = ratio * law.count + (1 - ratio) * law.total
    z1 = 1 - total / np.where(law.count > 0, law.count, np.nan)
    return z1, 1 - total / (track.days * track.rate)


def nolde_ziegel(track: Track) -> LikelihoodRatio | None:
    """The simple two-sided test of Nolde and Ziegel (2017), that VaR and ES are right on average.

    None if its two moments repeat each other.
    """
    excess = np.maximum(-track.realized - track.var, 0.0)
    first, second = track.rate - track.breaches, excess / track.rate - (track.es - track.var)
    products = (first @ first, first @ second, second @ second)
    statistic = float(_wald(*np.array([first.sum(), second.sum(), *products])[:, None])[0])
    return None if math.isnan(statistic) else LikelihoodRatio(statistic, dof=2)


def nolde_ziegel_general(standardized: Floats) -> LikelihoodRatio:
    """Their two-sided test with sigma, which reduces to one of the exceedance residuals."""
    return LikelihoodRatio(float(standardized.sum() ** 2 / (standardized @ standardized)), dof=1)


def nolde_ziegel_scaled(excesses: Excesses, days: int, rate: float) -> Floats:
    """The simple test with each day's second moment divided by ES - VaR.

    That frees its law from the path of volatility, so that it can be simulated.
    """
    count, total = excesses.count, excesses.total
    first, second = days * rate - count, total / rate - days
    first_squared = days * rate**2 + count * (1 - 2 * rate)
    second_squared = excesses.squares / rate**2 - 2 * total / rate + days
    cross = rate * second - total / rate + count
    return np.where(count > 0, _wald(first, second, first_squared, cross, second_squared), np.nan)


def _wald(x: Floats, y: Floats, xx: Floats, xy: Floats, yy: Floats) -> Floats:
    """s' M^-1 s, for sums s = (x, y) and sums of products M; NaN where M is singular."""
    determinant = xx * yy - xy**2
    determinant = np.where(determinant > _SINGULAR * xx * yy, determinant, np.nan)
    return (x**2 * yy - 2 * x * y * xy + y**2 * xx) / determinant
