"""Variances that are averages of past squared residuals, with nothing to estimate."""

from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.marginals.volatility.base import VARIANCE_FLOOR, Step, Volatility, linear_step
from corrrisk.marginals.volatility.garch import garch_step, garch_variances
from corrrisk.numerics.arrays import Floats

RISKMETRICS_DECAY = 0.94


class Ewma(Volatility):
    """h[t] = decay h[t−1] + (1 − decay) e[t−1]²."""

    type: Literal["ewma"] = "ewma"
    decay: float = Field(RISKMETRICS_DECAY, gt=0, lt=1)
    """The weight of yesterday's variance."""

    def minimum_rows(self) -> int:
        return 2

    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        news = 1 - self.decay
        variances = garch_variances(0.0, news, news, self.decay, residuals, startup)
        return np.maximum(variances, VARIANCE_FLOOR * startup)

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        return garch_step(0.0, 1 - self.decay, 1 - self.decay, self.decay)


class ConstantVolatility(Volatility):
    """The window's variance."""

    type: Literal["constant"] = "constant"

    def minimum_rows(self) -> int:
        return 2

    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        return np.full(len(residuals) + 1, startup)

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        return lambda variances, simulated: np.full_like(simulated[-1], startup)


class MovingAverage(Volatility):
    """The mean of the last `lookback` squared residuals; days before the window count as usual."""

    type: Literal["moving_average"] = "moving_average"
    lookback: int = Field(60, ge=2)
    """The number of days averaged."""

    def minimum_rows(self) -> int:
        return self.lookback

    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        return np.maximum(self._averages(residuals, startup), VARIANCE_FLOOR * startup)

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        """The floor is not linear. Paths get it afterwards."""
        return linear_step(lambda path: self._averages(path, startup), residuals, days)

    def _averages(self, residuals: Floats, startup: float) -> Floats:
        sums = np.cumsum(np.concatenate([[0.0], np.full(self.lookback, startup), residuals**2]))
        return np.asarray((sums[self.lookback :] - sums[: -self.lookback]) / self.lookback)
