"""Local exponential smoothing: the adaptive variance of Chen, Härdle and Spokoiny's GHICA.

The smoother estimates θ = E|e|^(2p), in which heavy tails weigh little, and h = (θ / C)^(1/p).
C = E|z|^(2p) depends on the innovations' law, and is the one parameter. Under a normal
likelihood its estimate is the paper's: the one that gives z a mean square of 1.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from corrrisk.marginals.volatility.base import (
    VARIANCE_FLOOR,
    DifferentiableVolatility,
    Step,
    held_step,
)
from corrrisk.marginals.volatility.local_exponential_critical import critical_values
from corrrisk.marginals.volatility.local_exponential_smoother import Ladder, aggregate
from corrrisk.numerics.arrays import Bools, Floats, read_only
from corrrisk.numerics.optimize import Region

_LOG_FACTOR_BOUNDS = (-5.0, 10.0)
_LONGEST_MEMORY = 1000
"""In days, as 1 / (1 − decay). The calibration's sample holds too few of any longer."""
_QUIET = 0.02
"""In the window's deviations. A normal series has two such days in a row once in 16 years."""


class LocalExponential(DifferentiableVolatility):
    """Estimated as the log of a factor on the variance that normal innovations would imply."""

    type: Literal["local_exponential"] = "local_exponential"
    power: float = Field(0.25, ge=0.05, le=0.5)
    """p: the smoother averages |e|^(2p)."""
    first_decay: float = Field(0.6, ge=0.1, lt=1)
    """That of the shortest average."""
    growth: float = Field(1.25, gt=1, le=10)
    """The ratio of each average's memory to the one before."""
    scales: int = Field(15, ge=2, le=50, strict=True)
    """The number of averages."""
    alpha: float = Field(1.0, ge=0.01, le=10)
    """The budget for false alarms. A larger one reacts sooner, and is noisier."""

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if (memory := self.growth ** (self.scales - 1) / (1 - self.first_decay)) > _LONGEST_MEMORY:
            raise ValueError(
                f"the longest average would remember {memory:.4g} days, and the limit is "
                f"{_LONGEST_MEMORY}; lower scales, growth or first_decay"
            )
        return self

    @property
    def ladder(self) -> Ladder:
        return Ladder(self.first_decay, self.growth, self.scales)

    @property
    def normal_moment(self) -> float:
        """C for normal innovations."""
        return math.pow(2, self.power) * math.gamma(self.power + 0.5) / math.sqrt(math.pi)

    def region(self) -> Region:
        return Region.of([_LOG_FACTOR_BOUNDS])

    def starts(self) -> Sequence[Sequence[float]]:
        return [(0.0,)]

    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        smoothed = _smoothed(self, residuals.tobytes(), startup)
        return np.asarray(startup * np.maximum(math.exp(point[0]) * smoothed, VARIANCE_FLOOR))

    def pullback(
        self,
        point: Floats,
        residuals: Floats,
        variances: Floats,
        by_variance: Floats,
        by_residual: Floats,
    ) -> tuple[tuple[float, ...], float]:
        """By the factor alone. |e|^(2p) has a cusp at 0, so `Marginal` lets no mean move e."""
        startup = float(residuals @ residuals) / len(residuals)
        free = np.where(variances[:-1] > startup * VARIANCE_FLOOR, variances[:-1], 0.0)
        return (float(free @ by_variance),), 0.0

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        """The model takes the variance to be locally constant, and has no law for its changes."""
        return held_step

    def describe(self, point: Floats, scale: float) -> dict[str, float]:
        return {"power_moment": self.normal_moment * math.exp(-self.power * point[0])}


@lru_cache(maxsize=1)
def _smoothed(model: LocalExponential, residuals: bytes, startup: float) -> Floats:
    """(days + 1,) variances over `startup`. Every step of a fit asks for the same ones."""
    scaled = np.frombuffer(residuals) / math.sqrt(startup)
    news = ~_stale(scaled)
    powers = (np.frombuffer(residuals)[news] ** 2 / startup) ** model.power / model.normal_moment
    ladder = model.ladder
    estimates = aggregate(
        ladder.averages(powers), ladder.sizes, critical_values(ladder, model.alpha)
    )
    by_day: Floats = estimates[np.append(0, np.cumsum(news))]
    return read_only(by_day ** (1 / model.power))


def _stale(scaled: Floats) -> Bools:
    """The days that repeat the day before, as unchanged prices do, or hardly move once again.

    A low power of a few zeros would look like the end of all volatility, so these are no news.
    """
    quiet = np.abs(scaled) < _QUIET
    return np.append(False, (quiet[1:] & quiet[:-1]) | (scaled[1:] == scaled[:-1]))[: len(scaled)]
