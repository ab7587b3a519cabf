"""The smoother's critical values: (8) and (9) of the GHICA paper, with r = 1/2.

Where the variance is constant the longest average is best, and stopping short of it is a false
alarm. Each critical value in turn is the least that keeps the cost of those within a budget.
"""

import math
from functools import cache

import numpy as np

from corrrisk.marginals.volatility.local_exponential_smoother import PLATEAU, Ladder
from corrrisk.numerics.arrays import Bools, Floats, read_only

_SEED = 0
"""The values are constants of the method, so the run's seed has no say."""
_DRAWS = 40_000
_DAYS_APART = 5
_SEARCHED = (1e-6, 1e3)
_BISECTIONS = 13


@cache
def critical_values(ladder: Ladder, alpha: float) -> Floats:
    """(scales − 1,), for squared standard normal returns."""
    warm_up = int(ladder.lengths[-1])
    noise = np.random.default_rng(_SEED).standard_normal(warm_up + _DRAWS * _DAYS_APART)
    weak = ladder.averages(noise**2)[warm_up::_DAYS_APART]
    sizes, steps = ladder.sizes, ladder.scales - 1
    # The paper's bound on this risk, 2 r Γ(r), is over four times the risk itself. With it the
    # later critical values would be 0, and the long averages never used.
    budget = alpha * np.sqrt(_discord(weak[:, -1], np.ones(1), sizes[-1:])).mean()
    estimate, going, values = weak[:, 0], np.ones(len(weak), bool), []
    for k in range(1, ladder.scales):
        discord = _discord(weak[:, k], estimate, sizes[k])
        cost_of_stopping = np.sqrt(_discord(weak[:, k + 1 :], estimate[:, None], sizes[k + 1 :]))

        low, high = _SEARCHED
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            weight, merged = _merge(weak[:, k], estimate, discord / middle, going)
            now = np.sqrt(_discord(weak[:, k], merged, sizes[k])).sum()
            risk = ((weight == 0) @ cost_of_stopping).max(initial=now) / len(weak)
            low, high = (low, middle) if risk <= budget * k / steps else (middle, high)

        weight, estimate = _merge(weak[:, k], estimate, discord / high, going)
        going = weight > 0
        values.append(high)
    return read_only(np.array(values))


def _discord(weak: Floats, estimate: Floats, size: Floats) -> Floats:
    """The fitted log-likelihood ratio of an average against an estimate."""
    ratio = weak / estimate
    return np.asarray(np.maximum(size * (ratio - 1 - np.log(ratio)) / 2, 0.0))


def _merge(weak: Floats, estimate: Floats, excess: Floats, going: Bools) -> tuple[Floats, Floats]:
    """The next average's weight, and the estimate with it."""
    weight = np.where(going, np.clip(1 + PLATEAU - excess, 0, 1), 0.0)
    return weight, 1 / (weight / weak + (1 - weight) / estimate)
