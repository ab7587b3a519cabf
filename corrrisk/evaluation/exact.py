"""Tests of breaches whose law under a correct model is known, so that nothing is simulated."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, xlogy

from corrrisk.evaluation.coverage import kupiec_statistic
from corrrisk.numerics.arrays import Bools, Floats, read_only

_TIE = 1e-9
"""Outcomes that differ by rounding alone are equally extreme."""
_SHORT_GAP = 0.25
"""A gap between breaches is short if it is at most this share of the promised mean gap."""


def binomial_law(days: int, rate: float) -> Floats:
    """The chance of each count of breaches from 0 to `days`."""
    counts = np.arange(days + 1)
    ways = gammaln(days + 1) - gammaln(counts + 1) - gammaln(days - counts + 1)
    law: Floats = np.exp(ways + counts * math.log(rate) + (days - counts) * math.log1p(-rate))
    return law


@lru_cache(maxsize=256)
def binomial_p_values(days: int, rate: float) -> Floats:
    """For each count, the chance of one that is no more likely: (days + 1,)."""
    law = binomial_law(days, rate)
    return _chance_of_no_less(-np.log(np.maximum(law, np.finfo(float).tiny)), law)


def passing_range(days: int, rate: float, significance: float) -> tuple[int, int]:
    """The fewest and the most breaches that the binomial test accepts."""
    passing = np.flatnonzero(binomial_p_values(days, rate) > significance)
    return int(passing[0]), int(passing[-1])


@lru_cache(maxsize=256)
def kupiec_p_values(days: int, rate: float) -> Floats:
    """For each count, the chance of a Kupiec statistic as large: (days + 1,)."""
    statistics = np.array([kupiec_statistic(days, count, rate) for count in range(days + 1)])
    return _chance_of_no_less(statistics, binomial_law(days, rate))


def first_failure(day: int, days: int, rate: float) -> tuple[float, float]:
    """Kupiec's statistic for a first breach on `day`, from 1, and its exact p-value.

    The p-value is given that there is a breach within `days`, since otherwise there is no test.
    """
    waits = np.arange(1, days + 1)
    promised = math.log(rate) + (waits - 1) * math.log1p(-rate)
    statistics = np.maximum(2 * (xlogy(waits - 1, 1 - 1 / waits) - np.log(waits) - promised), 0.0)
    law = np.exp(promised)
    extreme = statistics >= statistics[day - 1] - _TIE
    return float(statistics[day - 1]), min(1.0, float(law[extreme].sum() / law.sum()))


@dataclass(frozen=True)
class Clustering:
    """How many breaches came within `longest` rows of the one before, and how many should have."""

    longest: int
    short_gaps: int
    usual: float
    p_value: float


def clustering(breaches: Bools, rate: float) -> Clustering:
    """Given the number of breaches, at least two, are too many of the gaps between them short?"""
    longest = max(1, round(_SHORT_GAP / rate))
    gaps = np.diff(np.flatnonzero(breaches))
    short = int(np.count_nonzero(gaps <= longest))
    law = short_gap_law(len(breaches), len(gaps) + 1, longest)
    usual = float(law @ np.arange(len(law)))
    return Clustering(longest, short, usual, min(1.0, float(law[short:].sum())))


@lru_cache(maxsize=1024)
def short_gap_law(days: int, count: int, longest: int) -> Floats:
    """The chance of 0 to count - 1 short gaps, if `count` breaches fall on any days alike.

    Counts placements: the short gaps hold some of the calm days, each long gap takes `longest`,
    and the rest are spread freely over the long gaps and the two ends.
    """
    calm = days - count
    log_factorial = gammaln(np.arange(days + 2) + 1.0)
    # Weighting a calm day by its frequency keeps the terms that matter within floating point.
    log_weight = math.log((calm + 1) / (days + 2))
    one_gap = np.exp(log_weight * np.arange(min(longest, calm + 1)))
    ways, log_scale = np.ones(1), 0.0
    log_law = np.full(count, -np.inf)
    for short in range(count):
        long = count - 1 - short
        held = np.flatnonzero(ways[: max(calm - long * longest + 1, 0)])
        if len(held):
            free = calm - long * longest - held
            spreads = log_factorial[free + long + 1] - log_factorial[free] - log_factorial[long + 1]
            terms = np.log(ways[held]) - log_weight * held + spreads
            orders = -log_factorial[short] - log_factorial[long]
            log_law[short] = np.logaddexp.reduce(terms) + log_scale + orders
        ways = np.convolve(ways, one_gap)[: calm + 1]
        log_scale += math.log(ways.max())
        ways /= ways.max()
    law: Floats = np.exp(log_law - np.logaddexp.reduce(log_law))
    return read_only(law)


def _chance_of_no_less(statistics: Floats, law: Floats) -> Floats:
    order = np.argsort(statistics)
    tails = np.cumsum(law[order][::-1])[::-1]
    chances: Floats = tails[np.searchsorted(statistics[order], statistics - _TIE)] / tails[0]
    return read_only(chances)
