"""The law of scenarios that have unequal weights and come in independent replicates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.risk.laws import ReturnLaw

_SMOOTHING = 0.05
"""A quantile is the mean over this share of its tail either way: at 1%, from 0.95% to 1.05%.
That makes it continuous in the outcomes, for a bias of about 0.01%."""
_NEIGHBOURHOOD = 0.25
"""The same for the assets' parts of a quantile, which are far noisier."""
_FEWEST_NEIGHBOURS = 4
_SUREST = 1e-10


@dataclass(frozen=True, eq=False)
class Weighted:
    outcomes: Floats
    """Ascending."""
    weights: Floats
    origins: Ints
    """Each one's place in the simulation."""
    replicates: Ints
    """Each one's, counted from 0."""
    mean: float
    """Known without simulating."""
    edges: Floats
    """The weight below each outcome, and then 1."""

    @staticmethod
    def of(outcomes: Floats, weights: Floats, replicates: Ints, mean: float) -> "Weighted":
        order = np.argsort(outcomes)
        ordered = weights[order]
        edges = np.concatenate([[0.0], np.cumsum(ordered)])
        return Weighted(outcomes[order], ordered, order, replicates[order], mean, edges)

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.weights @ np.square(self.outcomes - self.mean)))

    def cdf(self, outcome: float) -> float:
        """Never 0 or 1."""
        middles = self.edges[:-1] + self.weights / 2
        return float(np.clip(np.interp(outcome, self.outcomes, middles), _SUREST, 1 - _SUREST))

    def _integral(self, probability: Floats) -> Floats:
        """Of the quantile function, from 0."""
        sums = np.concatenate([[0.0], np.cumsum(self.weights * self.outcomes)])
        return np.asarray(np.interp(probability, self.edges, sums))

    def quantile(self, probability: Floats) -> Floats:
        ends = _around(probability, _SMOOTHING)
        low, high = self._integral(ends)
        return np.asarray((high - low) / (ends[1] - ends[0]))

    def tail_mean(self, probability: Floats) -> Floats:
        return np.minimum(self._integral(probability) / probability, self.quantile(probability))

    def var_error(self, levels: Floats) -> Floats:
        """From how the replicates differ in the area under their cdf around the quantile."""
        count, errors = self.replicates.max() + 1, []
        for low, high in self.edges.searchsorted(_around(1 - levels, _SMOOTHING)).T - 1:
            more = max(_FEWEST_NEIGHBOURS - (high - low) // 2, 0)
            low, high = max(low - more, 0), min(high + more, len(self.outcomes) - 1)
            depths = self.outcomes[high] - np.maximum(self.outcomes[:high], self.outcomes[low])
            areas = np.bincount(self.replicates[:high], self.weights[:high] * depths, count)
            width = self.weights[low:high].sum() + (self.weights[high] - self.weights[low]) / 2
            errors.append(np.sqrt(count) * areas.std(ddof=1) / width)
        return np.array(errors)

    def shares(self, low: float, high: float) -> Floats:
        """Each outcome's weight in the mean of the quantiles between two probabilities."""
        return np.diff(self.edges.clip(low, high)) / (high - low)


def _around(probability: Floats, share: float) -> Floats:
    reach = share * np.minimum(probability, 1 - probability)
    return np.array([probability - reach, probability + reach])


@dataclass(frozen=True, eq=False)
class ByBatch:
    """As `ByScenario`, for scenarios that are made again in batches rather than kept."""

    simulated: Weighted
    batches: Callable[[], Iterator[Floats]]
    """Each asset's weighted return: (some scenarios, assets)."""

    def parts(self, law: ReturnLaw, probability: float) -> tuple[Floats, Floats]:
        own, tail = self.simulated, np.array([probability])
        mixes = np.empty((3, len(own.outcomes)))
        mixes[:, own.origins] = (
            own.shares(*_around(tail, _NEIGHBOURHOOD)[:, 0]),
            own.shares(0.0, probability),
            own.weights * (own.outcomes - own.weights @ own.outcomes),
        )
        sums, first = [], 0
        for batch in self.batches():
            sums.append(mixes[:, first : first + len(batch)] @ batch)
            first += len(batch)
        near, below, covariances = np.sum(sums, axis=0)
        # The neighbours' total is not quite the quantile; the gap is shared like the variance.
        shares = covariances / covariances.sum() if covariances.sum() > 0 else covariances * 0
        return near + shares * (law.quantile(tail)[0] - near.sum()), below
