"""The correlation of S[t] = decay S[t−1] + (1 − decay) e[t−1] e[t−1]'.

The residuals e are not standardised. So with a zero mean, and `ewma` volatility of the same
decay, the covariance forecast is S itself: RiskMetrics.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.dependence.base import (
    CorrelationFit,
    CorrelationForecast,
    CorrelationModel,
    Evidence,
)
from corrrisk.dependence.matrices import to_correlation
from corrrisk.dependence.paths import Recursion
from corrrisk.dependence.pieces import Piece, joined
from corrrisk.dependence.smoothing import smoothed_last, smoothed_pieces, smoothed_products
from corrrisk.marginals.volatility.averages import RISKMETRICS_DECAY
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class EwmaFit:
    decay: float
    startup: Floats

    @property
    def parameters(self) -> Mapping[str, float]:
        return {}

    def _terms(self, evidence: Evidence) -> tuple[Floats, float, Floats, Floats]:
        news = math.sqrt(1 - self.decay) * evidence.margins.residuals
        return news, self.decay, self.startup, np.zeros_like(self.startup)

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        return CorrelationForecast(to_correlation(smoothed_last(*self._terms(evidence))))

    def path(self, evidence: Evidence) -> Floats:
        return joined(self.pieces(evidence))

    def pieces(self, evidence: Evidence) -> Iterator[Piece]:
        return smoothed_pieces(self._terms(evidence))

    def variances(self, evidence: Evidence, exposures: Floats) -> Floats:
        products = smoothed_products(*self._terms(evidence), exposures)
        return np.asarray(np.vecdot(exposures, products))

    def recursion(self, evidence: Evidence) -> Recursion:
        current, weight = smoothed_last(*self._terms(evidence)), math.sqrt(1 - self.decay)
        return Recursion(current, 0.0, self.decay, lambda _, residuals: [weight * residuals])


class EwmaCorrelation(CorrelationModel):
    type: Literal["ewma"] = "ewma"
    decay: float = Field(RISKMETRICS_DECAY, gt=0, lt=1)
    """The weight of yesterday's matrix."""

    uses_margins = True

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> EwmaFit:
        residuals = evidence.margins.residuals
        return EwmaFit(self.decay, residuals.T @ residuals / len(residuals))
