"""GARCH(1,1) volatilities with Engle's dynamic conditional correlation."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from corrrisk.dependence.matrices import to_correlation
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.numerics.arrays import Floats
from corrrisk.studies.processes.base import BURN_IN_DAYS, Process, Sample, elliptical_sample

_MOST_ASSETS = 100


class DccGarch(Process):
    """Assets with equal parameters, mean 0, and normal or multivariate t shocks."""

    type: Literal["dcc_garch"] = "dcc_garch"
    """The process's name."""
    assets: int = Field(5, ge=2, le=_MOST_ASSETS, strict=True)
    volatility: float = Field(0.01, gt=0, lt=1)
    """The long-run daily standard deviation."""
    alpha: float = Field(0.08, ge=0)
    """The weight of yesterday's squared return in the variance."""
    beta: float = Field(0.9, ge=0)
    """The weight of yesterday's variance."""
    correlation: float = Field(0.4, gt=-1, lt=1)
    """Every pair's entry in the matrix to which Q reverts."""
    a: float = Field(0.04, ge=0)
    """The weight of yesterday's residuals in Q."""
    b: float = Field(0.94, ge=0)
    """The weight of yesterday's Q."""
    dof: float | None = Field(None, gt=2)
    """The degrees of freedom of t shocks. Left out, the shocks are normal."""

    @model_validator(mode="after")
    def _stationary(self) -> Self:
        for terms, total in (("alpha + beta", self.alpha + self.beta), ("a + b", self.a + self.b)):
            if total >= 1:
                raise ValueError(f"{terms} is {total:g}; lower one, so that the sum is below 1")
        if self.correlation <= (lowest := -1 / (self.assets - 1)):
            raise ValueError(
                f"{self.assets} assets cannot all have a correlation of {self.correlation:g}; "
                f"choose one above {lowest:.3g}"
            )
        return self

    def sample(self, days: int, random: np.random.Generator) -> Sample:
        shocks = self._shocks(BURN_IN_DAYS + days, random)
        sigmas, residuals = np.empty_like(shocks), np.empty_like(shocks)
        matrices = np.empty((len(shocks), self.assets, self.assets))
        target = np.where(np.eye(self.assets, dtype=bool), 1.0, self.correlation)
        omega = self.volatility**2 * (1 - self.alpha - self.beta)
        variances, q = np.full(self.assets, self.volatility**2), target
        for day, shock in enumerate(shocks):
            sigmas[day], matrices[day] = np.sqrt(variances), to_correlation(q)
            z = residuals[day] = np.linalg.cholesky(matrices[day]) @ shock
            variances = omega + (self.alpha * z**2 + self.beta) * variances
            q = (1 - self.a - self.b) * target + self.a * np.outer(z, z) + self.b * q
        law = StandardNormal() if self.dof is None else UnitStudent(self.dof)
        return elliptical_sample(sigmas[-days:], matrices[-days:], residuals[-days:], law)

    def _shocks(self, days: int, random: np.random.Generator) -> Floats:
        """(days, assets) with unit covariance. A day's assets share one mixing variable."""
        normal = random.standard_normal((days, self.assets))
        if self.dof is None:
            return normal
        return normal * np.sqrt((self.dof - 2) / random.chisquare(self.dof, (days, 1)))
