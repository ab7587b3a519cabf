"""Are VaR breaches as frequent as promised (Kupiec, 1995), and unclustered (Christoffersen, 1998)?

Likelihoods are summed in logs: their product underflows after a few thousand days.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from corrrisk.numerics.arrays import Bools
from corrrisk.numerics.jit import jit


@dataclass(frozen=True)
class LikelihoodRatio:
    """A statistic that is asymptotically chi-squared under a correct model."""

    statistic: float
    dof: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.dof, self.statistic))


@dataclass(frozen=True)
class Transitions:
    """`nij` counts the days in state i that are followed by one in state j; 1 is a breach."""

    n00: int
    n01: int
    n10: int
    n11: int

    @property
    def pi01(self) -> float:
        """The frequency of a breach after a calm day; NaN if no day followed a calm one."""
        return self.n01 / (self.n00 + self.n01) if self.n00 + self.n01 else math.nan

    @property
    def pi11(self) -> float:
        """The frequency of a breach after a breach; NaN if no day followed a breach."""
        return self.n11 / (self.n10 + self.n11) if self.n10 + self.n11 else math.nan


def transitions(breaches: Bools) -> Transitions:
    """Count over the days - 1 consecutive pairs of `breaches`: (days,)."""
    return Transitions(*_count_transitions(np.array(breaches, dtype=np.bool_)))


def kupiec(breaches: Bools, level: float) -> LikelihoodRatio:
    """The observed rate of breaches against 1 - level; too few fail as too many do."""
    count = int(np.count_nonzero(breaches))
    return LikelihoodRatio(kupiec_statistic(len(breaches), count, 1.0 - level), dof=1)


def independence(breaches: Bools) -> LikelihoodRatio:
    """A first-order Markov chain against independent days; 0 unless both states have a next day."""
    counts = transitions(breaches)
    statistic = independence_statistic(counts.n00, counts.n01, counts.n10, counts.n11)
    return LikelihoodRatio(statistic, dof=1)


def conditional_coverage(breaches: Bools, level: float) -> LikelihoodRatio:
    """Both at once: the sum of the two statistics."""
    total = kupiec(breaches, level).statistic + independence(breaches).statistic
    return LikelihoodRatio(total, dof=2)


@jit
def kupiec_statistic(days: int, breaches: int, rate: float) -> float:
    """2 ln[L(breaches / days) / L(rate)], for the Bernoulli likelihood L."""
    calm = days - breaches
    promised = calm * math.log1p(-rate) + breaches * math.log(rate)
    return max(0.0, 2.0 * (_best_log_likelihood(calm, breaches) - promised))


@jit
def independence_statistic(n00: int, n01: int, n10: int, n11: int) -> float:
    """2 ln[L(pi01, pi11) / L(pi)], where pi is the rate of breaches whatever came before."""
    markov = _best_log_likelihood(n00, n01) + _best_log_likelihood(n10, n11)
    return max(0.0, 2.0 * (markov - _best_log_likelihood(n00 + n10, n01 + n11)))


@jit
def _best_log_likelihood(calm: int, breaches: int) -> float:
    if calm == 0 or breaches == 0:
        return 0.0
    days = calm + breaches
    return calm * math.log(calm / days) + breaches * math.log(breaches / days)


@jit
def _count_transitions(breaches: Bools) -> tuple[int, int, int, int]:
    n00 = n01 = n10 = n11 = 0
    for day in range(1, len(breaches)):
        if breaches[day - 1] and breaches[day]:
            n11 += 1
        elif breaches[day - 1]:
            n10 += 1
        elif breaches[day]:
            n01 += 1
        else:
            n00 += 1
    return n00, n01, n10, n11
