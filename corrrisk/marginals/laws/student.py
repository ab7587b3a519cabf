"""Student's t, scaled to unit variance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from corrrisk.marginals.laws.base import Family, Score
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.optimize import Region

INVERSE_DOF_BOUNDS = (1 / 200, 1 / 2.1)
"""Estimation is in 1/dof, in which the likelihood is close to quadratic."""
INVERSE_DOF_START = 1 / 8


def log_constant(dof: float, dimension: int = 1) -> tuple[float, float]:
    """The log density at 0 of the unit-covariance t, and its derivative by `dof`."""
    half, more = dof / 2, (dof + dimension) / 2
    value = math.lgamma(more) - math.lgamma(half) - dimension / 2 * math.log(math.pi * (dof - 2))
    return value, float(special.digamma(more) - special.digamma(half) - dimension / (dof - 2)) / 2


def student_score(dof: float, z: Floats) -> Score:
    """The score of the unit-variance t, whose shape derivative is by `dof` itself."""
    constant, constant_slope = log_constant(dof)
    spread = z * z
    spread += dof - 2
    log_kernel = float(np.log(spread).sum()) - len(z) * math.log(dof - 2)
    by_z = z / spread
    by_z *= -(dof + 1)
    by_dof = len(z) * constant_slope - log_kernel / 2 - float(by_z @ z) / (2 * (dof - 2))
    return Score(len(z) * constant - (dof + 1) / 2 * log_kernel, by_z, (by_dof,))


@dataclass(frozen=True)
class UnitStudent:
    dof: float

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"dof": self.dof}

    @property
    def _scale(self) -> float:
        return math.sqrt((self.dof - 2) / self.dof)

    def pdf(self, z: Floats) -> Floats:
        log_kernel = -(self.dof + 1) / 2 * np.log1p(z * z / (self.dof - 2))
        return np.asarray(np.exp(log_constant(self.dof)[0] + log_kernel))

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.stdtr(self.dof, z / self._scale))

    def quantile(self, probability: Floats) -> Floats:
        return np.asarray(self._scale * special.stdtrit(self.dof, probability))

    def tail_mean(self, probability: Floats) -> Floats:
        """The mean of the outcomes below each quantile."""
        edge = self.quantile(probability)
        return -self.pdf(edge) * (self.dof - 2 + edge * edge) / ((self.dof - 1) * probability)


class StudentFamily(Family):
    type: Literal["t"] = "t"

    start = (INVERSE_DOF_START,)
    region = Region.of([INVERSE_DOF_BOUNDS])

    def score(self, shape: Floats, z: Floats) -> Score:
        dof = 1 / float(shape[0])
        score = student_score(dof, z)
        return Score(score.log_likelihood, score.by_observation, (-dof * dof * score.by_shape[0],))

    def law(self, shape: Floats) -> UnitStudent:
        return UnitStudent(1 / float(shape[0]))
