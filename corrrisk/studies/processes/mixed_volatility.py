"""Three kinds of variance under one constant correlation: Audrino and Barone-Adesi (2005)."""

from collections.abc import Callable
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.numerics.arrays import Floats
from corrrisk.studies.processes.base import BURN_IN_DAYS, Process, Sample, elliptical_sample

_PERCENT = 0.01
_MOST_OF_A_KIND = 30

Update = Callable[[float, float, Floats], float]
"""An asset's return and variance, and all assets' returns, to its next variance; in percent."""


class MixedVolatility(Process):
    """Normal shocks and mean 0. Each path draws its assets' coefficients anew."""

    type: Literal["mixed_volatility"] = "mixed_volatility"
    """The process's name."""
    garch: int = Field(4, ge=0, le=_MOST_OF_A_KIND, strict=True)
    """The assets that follow a GARCH(1,1). They come first."""
    threshold: int = Field(3, ge=0, le=_MOST_OF_A_KIND, strict=True)
    """Those whose recursion switches with the return's sign and the variance's level."""
    cross: int = Field(5, ge=0, le=_MOST_OF_A_KIND, strict=True)
    """Those that also respond to one other asset."""
    correlation: float = Field(0.4, ge=0, lt=1)
    """Of every pair."""

    @property
    def assets(self) -> int:
        return self.garch + self.threshold + self.cross

    @model_validator(mode="after")
    def _several(self) -> Self:
        if self.assets < 2:
            raise ValueError("garch, threshold and cross must add up to 2 assets or more")
        return self

    def sample(self, days: int, random: np.random.Generator) -> Sample:
        updates = [_garch(random) for _ in range(self.garch)]
        updates += [_threshold(random) for _ in range(self.threshold)]
        for asset in range(len(updates), self.assets):
            updates.append(_cross(random, (asset + random.integers(1, self.assets)) % self.assets))
        matrix = np.where(np.eye(self.assets, dtype=bool), 1.0, self.correlation)
        shocks = random.standard_normal((BURN_IN_DAYS + days, self.assets))
        residuals, variances = shocks @ np.linalg.cholesky(matrix).T, np.ones_like(shocks)
        for day in range(len(shocks) - 1):
            returns = np.sqrt(variances[day]) * residuals[day]
            states = zip(updates, returns, variances[day], strict=True)
            variances[day + 1] = [
                update(own, variance, returns) for update, own, variance in states
            ]
        sigmas = _PERCENT * np.sqrt(variances[-days:])
        matrices = np.broadcast_to(matrix, (days, *matrix.shape))
        return elliptical_sample(sigmas, matrices, residuals[-days:], StandardNormal())


def _garch(random: np.random.Generator) -> Update:
    """Equation (11)."""
    omega, alpha, beta = random.uniform([0, 0.05, 0.8], [0.2, 0.15, 0.84]).tolist()
    return lambda own, variance, returns: float(omega + alpha * own**2 + beta * variance)


def _threshold(random: np.random.Generator) -> Update:
    """Equation (12)."""
    a1, a2, a3, a4, a5 = random.uniform([0, 0.4, 0.1, 0.6, 0.4], [0.3, 0.6, 0.3, 0.8, 0.6])

    def update(own: float, variance: float, returns: Floats) -> float:
        if own <= 0:
            return float(a1 + a2 * own**2)
        return float(0.2 + a3 * own**2 + a4 * variance if variance <= 0.5 else 0.8 + a5 * variance)

    return update


def _cross(random: np.random.Generator, other: np.int64) -> Update:
    """Equation (13)."""
    a1, a2, a3, a4 = random.uniform([0.05, 0.8, -1.6, 0.4], [0.15, 0.95, -1.4, 0.6])

    def update(own: float, variance: float, returns: Floats) -> float:
        news = a1 + 0.2 * abs(returns[other]) + a2 * own**2
        damping = 0.8 * np.exp(a3 * abs(own) * variance**0.5)
        return float(news * damping + (0.4 * own**2 + a4 * variance) ** 0.75)

    return update
