"""Risk over several days, from paths through the model's own dynamics."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from corrrisk.dependence.paths import CorrelationPaths, Recursion
from corrrisk.marginals.paths import Held, Rolling
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.attribution import Attribution, ByScenario
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.laws import ReturnLaw, Scaled, Scenarios
from corrrisk.risk.outlook import Outlook

_NUMBERS_AT_ONCE = 1 << 15
"""Paths are made in batches of this many numbers a day, which stay in the processor's cache."""
_FEWEST_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Paths:
    """A simulation. It is run again on demand, with the same result, rather than kept."""

    method: Method
    outlook: Outlook
    count: int
    compounded: bool
    """Whether returns are simple, and the position is bought and held; else logs are summed."""

    @cached_property
    def _sampler(self) -> Sampler:
        return self.method.sampler(self.outlook)

    @cached_property
    def _dynamics(self) -> tuple[Floats, Floats, Rolling, Recursion]:
        if self.outlook.joint:
            margins = self.outlook.margins
            recursion = self.outlook.correlations.recursion
            return margins.means[-1], margins.sigmas[-1], margins.rolling, recursion
        assets = len(self.outlook.weights)
        held = Held(np.zeros(assets), np.ones(assets))
        return held.means, held.sigmas, held, Recursion(np.eye(assets))

    def batches(self, horizons: Sequence[int]) -> Iterator[tuple[int, Floats]]:
        """For each batch and horizon, the assets' returns over it: (paths, assets).

        A batch has its own random stream, used day by day, so horizons do not affect each other.
        """
        size = max(_NUMBERS_AT_ONCE // len(self._dynamics[0]), _FEWEST_AT_ONCE)
        for batch, first in enumerate(range(0, self.count, size)):
            rng = np.random.default_rng([self.outlook.seed, batch])
            total: Floats | float = 0.0
            days = self._days(max(horizons), min(size, self.count - first), rng)
            for day, returns in enumerate(days, 1):
                if self.compounded:  # No price falls below zero.
                    total = total + (1 + total) * np.maximum(returns, -1.0)
                else:
                    total = total + returns
                if day in horizons:
                    yield day, total

    def _days(self, days: int, paths: int, rng: np.random.Generator) -> Iterator[Floats]:
        mean, sigma, rolling, recursion = self._dynamics
        means, sigmas = mean[:, None], sigma[:, None]
        roller, correlation = rolling(days), CorrelationPaths(recursion)
        for day in range(1, days + 1):
            standardized = self._sampler(correlation, rng, paths)
            residuals = sigmas * standardized
            returns = means + residuals
            yield self.outlook.to_assets(returns.T)
            if day < days:
                correlation.advance(standardized, residuals)
                means, sigmas = roller(returns)

    def scenarios(self, horizon: int) -> Floats:
        """The assets' returns on all paths: (paths, assets)."""
        return np.concatenate([returns for _, returns in self.batches([horizon])])

    def forecasts(self, horizons: Sequence[int]) -> Mapping[int, RiskForecast]:
        outcomes: dict[int, list[Floats]] = {horizon: [] for horizon in horizons}
        for horizon, returns in self.batches(horizons):
            outcomes[horizon].append(returns @ self.outlook.weights)
        laws = {horizon: Scenarios.of(np.concatenate(parts)) for horizon, parts in outcomes.items()}
        return {
            horizon: RiskForecast(
                law, ByScenario(partial(self._weighted, horizon)), var_error=law.var_error
            )
            for horizon, law in laws.items()
        }

    def _weighted(self, horizon: int) -> Floats:
        return self.scenarios(horizon) * self.outlook.weights


@dataclass(frozen=True, eq=False)
class _ScaledParts:
    one_day: RiskForecast
    factor: float

    def parts(self, law: ReturnLaw, probability: float) -> tuple[Floats, Floats]:
        at, below = self.one_day.attribution.parts(self.one_day.law, probability)
        return self.factor * at, self.factor * below


def root_of_time(one_day: RiskForecast, horizon: int) -> RiskForecast:
    """The regulators' rule: the whole one-day law, its mean too, times √horizon."""
    factor = math.sqrt(horizon)
    parts: Attribution = _ScaledParts(one_day, factor)
    return replace(one_day, law=Scaled(one_day.law, factor), attribution=parts, var_error=None)
