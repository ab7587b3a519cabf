"""Constant conditional correlation (Bollerslev, 1990): that of the standardised residuals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from corrrisk.dependence.base import (
    CorrelationFit,
    CorrelationForecast,
    CorrelationModel,
    Evidence,
)
from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class ConstantFit:
    matrix: Floats

    @staticmethod
    def of(series: Floats) -> "ConstantFit":
        """The sample correlation of (days, assets)."""
        return ConstantFit(to_correlation(covariance(series)))

    @property
    def parameters(self) -> Mapping[str, float]:
        return {}

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        return CorrelationForecast(self.matrix)

    def path(self, evidence: Evidence) -> Floats:
        return np.broadcast_to(self.matrix, (len(evidence.history), *self.matrix.shape))

    def variances(self, evidence: Evidence, exposures: Floats) -> Floats:
        return np.asarray(np.vecdot(exposures @ self.matrix, exposures))


class Constant(CorrelationModel):
    type: Literal["constant"] = "constant"

    uses_margins = True

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> ConstantFit:
        return ConstantFit.of(evidence.margins.standardized)
