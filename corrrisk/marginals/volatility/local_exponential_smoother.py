"""Exponential averages over ever longer memories, merged for as long as they agree.

Section 2.2 of Chen, Härdle and Spokoiny, "GHICA". `weak` estimates are (rows, scales).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.jit import jit

PLATEAU = 1 / 6
"""The aggregation kernel is 1 up to here, and falls to 0 over the next unit."""
_CUT = 0.01
"""An average ends where its weights fall to this."""
_LEAST_AVERAGE = 1e-6
"""A flat spell would otherwise leave only rounding, whose logarithm means nothing."""


@dataclass(frozen=True)
class Ladder:
    """`scales` decays from `first_decay` on; each has a memory `growth` times the last one's."""

    first_decay: float
    growth: float
    scales: int

    @cached_property
    def decays(self) -> Floats:
        return np.asarray(1 - (1 - self.first_decay) / self.growth ** np.arange(self.scales))

    @cached_property
    def lengths(self) -> Ints:
        """The days in each average."""
        return np.asarray(np.ceil(math.log(_CUT) / np.log(self.decays)), np.int64)

    @cached_property
    def sizes(self) -> Floats:
        """The sum of each average's weights."""
        return np.asarray((1 - self.decays**self.lengths) / (1 - self.decays))

    def averages(self, values: Floats) -> Floats:
        """(days,) to (days + 1, scales), each of the days before. Earlier ones count as 1."""
        return _averages(values, self.decays, self.lengths, self.sizes)


@jit
def _averages(values: Floats, decays: Floats, lengths: Ints, sizes: Floats) -> Floats:
    weak = np.ones((len(values) + 1, len(decays)))
    for k in range(len(decays)):
        total, cut = sizes[k], math.pow(decays[k], float(lengths[k]))
        for day in range(len(values)):
            leaving = values[day - lengths[k]] if day >= lengths[k] else 1.0
            total = decays[k] * total + (values[day] - cut * leaving)
            weak[day + 1, k] = max(total / sizes[k], _LEAST_AVERAGE)
    return weak


@jit
def aggregate(weak: Floats, sizes: Floats, critical: Floats) -> Floats:
    """Each row's adaptive estimate, given the (scales − 1,) critical values."""
    estimates = np.empty(len(weak))
    for row in range(len(weak)):
        precision = 1 / weak[row, 0]
        for k in range(1, len(sizes)):
            ratio = weak[row, k] * precision
            discord = sizes[k] * (ratio - 1 - math.log(ratio)) / (2 * critical[k - 1])
            weight = min(1.0, 1 + PLATEAU - discord)
            if weight <= 0:
                break
            precision = weight / weak[row, k] + (1 - weight) * precision
        estimates[row] = 1 / precision
    return estimates
