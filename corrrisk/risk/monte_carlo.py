"""Scenarios drawn from the copula, and put through each asset's innovation law."""

from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.horizons import Paths
from corrrisk.risk.outlook import Outlook


class MonteCarlo(Method):
    type: Literal["monte_carlo"] = "monte_carlo"
    scenarios: int = Field(10_000, ge=100)

    uses_copula = True

    def forecast(self, outlook: Outlook) -> RiskForecast:
        return Paths(self, outlook, self.scenarios, compounded=False).forecasts([1])[1]

    def sampler(self, outlook: Outlook) -> Sampler:
        def draw(correlation: CorrelationPaths, rng: np.random.Generator, paths: int) -> Floats:
            rows = zip(outlook.margins.laws, correlation.gaussian(rng, paths), strict=True)
            return np.array([law.quantile(special.ndtr(row)) for law, row in rows])

        return draw
