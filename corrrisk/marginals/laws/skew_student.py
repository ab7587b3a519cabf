"""The skewed t of Fernández and Steel (1998), shifted and scaled to mean 0 and variance 1.

The right half of a unit-variance t is stretched by `skew` and the left half by 1/`skew`. This is
rugarch's `sstd`, and Hansen's skewed t with λ = (skew² − 1) / (skew² + 1).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from corrrisk.marginals.laws.base import Family, Score
from corrrisk.marginals.laws.student import (
    INVERSE_DOF_BOUNDS,
    INVERSE_DOF_START,
    UnitStudent,
    log_constant,
    student_score,
)
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.optimize import Region


def _absolute_mean(dof: float) -> tuple[float, float]:
    """E|z| of the unit-variance t, and its derivative by `dof`."""
    constant, slope = log_constant(dof)
    value = 2 * math.exp(constant) * (dof - 2) / (dof - 1)
    return value, value * (slope + 1 / (dof - 2) - 1 / (dof - 1))


def _moments(absolute_mean: float, skew: float) -> tuple[float, float]:
    """The mean and standard deviation of the stretched law."""
    mean = absolute_mean * (skew - 1 / skew)
    return mean, math.sqrt(skew**2 + skew**-2 - 1 - mean**2)


@dataclass(frozen=True)
class UnitSkewStudent:
    dof: float
    skew: float

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"dof": self.dof, "skew": self.skew}

    @property
    def _left_mass(self) -> float:
        return 1 / (1 + self.skew**2)

    def _unstretch(self, z: Floats) -> tuple[Floats, float]:
        mean, deviation = _moments(_absolute_mean(self.dof)[0], self.skew)
        x = mean + deviation * z
        return np.where(x < 0, x * self.skew, x / self.skew), deviation

    def pdf(self, z: Floats) -> Floats:
        y, deviation = self._unstretch(z)
        return 2 * deviation / (self.skew + 1 / self.skew) * UnitStudent(self.dof).pdf(y)

    def cdf(self, z: Floats) -> Floats:
        y, _ = self._unstretch(z)
        tail = 2 * UnitStudent(self.dof).cdf(-np.abs(y))
        return np.where(y < 0, self._left_mass * tail, 1 - (1 - self._left_mass) * tail)

    def quantile(self, probability: Floats) -> Floats:
        mean, deviation = _moments(_absolute_mean(self.dof)[0], self.skew)
        mass = self._left_mass
        left = probability < mass
        tail = np.where(left, probability / mass, (1 - probability) / (1 - mass))
        y = UnitStudent(self.dof).quantile(tail / 2)
        return (np.where(left, y / self.skew, -y * self.skew) - mean) / deviation


class SkewStudentFamily(Family):
    type: Literal["skew_t"] = "skew_t"

    start = (INVERSE_DOF_START, 1.0)
    region = Region.of([INVERSE_DOF_BOUNDS, (0.1, 10.0)])

    def score(self, shape: Floats, z: Floats) -> Score:
        dof, skew, count = 1 / float(shape[0]), float(shape[1]), len(z)
        absolute_mean, absolute_mean_slope = _absolute_mean(dof)
        mean, deviation = _moments(absolute_mean, skew)
        x = mean + deviation * z
        stretch = (x < 0) * (skew - 1 / skew) + 1 / skew
        y = x * stretch
        inner = student_score(dof, y)
        by_x = inner.by_observation * stretch
        by_variance = (count / deviation + float(by_x @ z)) / (2 * deviation)
        by_mean = float(by_x.sum()) - 2 * mean * by_variance
        by_dof = inner.by_shape[0] + by_mean * (skew - 1 / skew) * absolute_mean_slope
        by_skew = (
            by_mean * absolute_mean * (1 + skew**-2)
            + by_variance * 2 * (skew - skew**-3)
            - count * (1 - skew**-2) / (skew + 1 / skew)
            - float(inner.by_observation @ np.abs(y)) / skew
        )
        value = inner.log_likelihood + count * math.log(2 * deviation / (skew + 1 / skew))
        return Score(value, by_x * deviation, (-dof * dof * by_dof, by_skew))

    def law(self, shape: Floats) -> UnitSkewStudent:
        return UnitSkewStudent(1 / float(shape[0]), float(shape[1]))
