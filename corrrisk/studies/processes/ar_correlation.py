"""Two normal returns whose correlation is a clipped autoregression: (3.1) of the thesis."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.studies.processes.base import BURN_IN_DAYS, Process, Sample, elliptical_sample

_BOUND = 1 - 1e-5


class ArCorrelation(Process):
    """rho(t) = intercept + persistence × rho(t - 1) + noise × a standard normal, within (-1, 1)."""

    sweeps_by_default: ClassVar[bool] = True

    type: Literal["ar_correlation"] = "ar_correlation"
    """The process's name."""
    intercept: float = Field(0.1, gt=-1, lt=1)
    persistence: float = Field(0.8, gt=-1, lt=1)
    noise: float = Field(0.2, ge=0)
    """The standard deviation of the correlation's shocks."""
    volatilities: tuple[PositiveFloat, PositiveFloat] = (0.08, 0.1)
    """The two assets' constant standard deviations."""

    def sample(self, days: int, random: np.random.Generator) -> Sample:
        draws = random.standard_normal((BURN_IN_DAYS + days, 3))
        path = [0.0]
        for shock in self.noise * draws[:, 0]:
            unclipped = self.intercept + self.persistence * path[-1] + shock
            path.append(max(-_BOUND, min(_BOUND, unclipped)))
        rho, first, own = np.array(path[-days:]), draws[-days:, 1], draws[-days:, 2]
        residuals = np.stack([first, rho * first + np.sqrt(1 - rho**2) * own], axis=1)
        matrices = np.ones((days, 2, 2))
        matrices[:, 0, 1] = matrices[:, 1, 0] = rho
        sigmas = np.tile(self.volatilities, (days, 1))
        return elliptical_sample(sigmas, matrices, residuals, StandardNormal())
