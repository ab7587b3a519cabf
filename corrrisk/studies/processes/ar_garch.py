"""One AR(1)-GARCH(1,1) series. The defaults are those of Chen, Härdle and Jeong (2010)."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.laws import ClosedForm, ReturnLaw
from corrrisk.studies.processes.base import BURN_IN_DAYS, Process, Sample


class ArGarch(Process):
    """r[t] = ar1 r[t−1] + e[t], with the variance omega + alpha e[t−1]² + beta h[t−1]."""

    type: Literal["ar_garch"] = "ar_garch"
    """The process's name."""
    ar1: float = Field(0.5, gt=-1, lt=1)
    """The weight of yesterday's return in the mean."""
    omega: float = Field(0.0005, gt=0, lt=1)
    """The variance's intercept, for decimal returns."""
    alpha: float = Field(0.1, ge=0)
    """The weight of yesterday's squared residual."""
    beta: float = Field(0.8, ge=0)
    """The weight of yesterday's variance."""
    dof: float | None = Field(None, gt=2)
    """The degrees of freedom of t shocks. Left out, the shocks are normal."""

    @model_validator(mode="after")
    def _stationary(self) -> Self:
        if (total := self.alpha + self.beta) >= 1:
            raise ValueError(f"alpha + beta is {total:g}; lower one, so that the sum is below 1")
        return self

    def sample(self, days: int, random: np.random.Generator) -> Sample:
        shocks = random.standard_normal(BURN_IN_DAYS + days)
        if self.dof is not None:
            shocks *= np.sqrt((self.dof - 2) / random.chisquare(self.dof, len(shocks)))
        mean, variance, rows = 0.0, self.omega / (1 - self.alpha - self.beta), []
        for shock in shocks.tolist():
            sigma = math.sqrt(variance)
            rows.append((mean, sigma, mean + sigma * shock))
            mean = self.ar1 * (mean + sigma * shock)
            variance = self.omega + (self.alpha * shock**2 + self.beta) * variance
        means, sigmas, returns = np.array(rows[-days:]).T
        standard = StandardNormal() if self.dof is None else UnitStudent(self.dof)

        def law(row: int, weights: Floats) -> ReturnLaw:
            return ClosedForm(weights[0] * means[row], abs(weights[0]) * sigmas[row], standard)

        return Sample(returns[:, None], np.ones((days, 1, 1)), law)
