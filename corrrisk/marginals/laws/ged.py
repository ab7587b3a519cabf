"""The generalised error law: density proportional to exp(−|z / scale|^power), with variance 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from corrrisk.marginals.laws.base import Family, Score
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.optimize import Region

_TINY = 1e-150


def _log_scale(power: float) -> float:
    return (math.lgamma(1 / power) - math.lgamma(3 / power)) / 2


def _log_constant(power: float) -> float:
    return math.log(power / 2) - math.lgamma(1 / power) - _log_scale(power)


@dataclass(frozen=True)
class UnitGed:
    power: float

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"power": self.power}

    def _exponent(self, z: Floats) -> Floats:
        return np.abs(z / math.exp(_log_scale(self.power))) ** self.power

    def pdf(self, z: Floats) -> Floats:
        return np.asarray(np.exp(_log_constant(self.power) - self._exponent(z)))

    def cdf(self, z: Floats) -> Floats:
        tail = special.gammaincc(1 / self.power, self._exponent(z)) / 2
        return np.asarray(np.where(z < 0, tail, 1 - tail))

    def quantile(self, probability: Floats) -> Floats:
        tail = np.minimum(probability, 1 - probability)
        size = special.gammainccinv(1 / self.power, 2 * tail) ** (1 / self.power)
        return np.asarray(np.sign(probability - 0.5) * size * math.exp(_log_scale(self.power)))


class GedFamily(Family):
    type: Literal["ged"] = "ged"

    start = (1.5,)
    # Below a power of 1 the likelihood has a spike at every observation.
    region = Region.of([(1.01, 20.0)])

    def score(self, shape: Floats, z: Floats) -> Score:
        power, count = float(shape[0]), len(z)
        size = np.maximum(np.abs(z), _TINY)
        logs = np.log(size) - _log_scale(power)
        exponent = np.exp(power * logs)
        total = float(exponent.sum())
        first, third = special.digamma(1 / power), special.digamma(3 / power)
        scale_slope = (3 * third - first) / (2 * power**2)
        constant_slope = 1 / power + first / power**2 - scale_slope
        by_power = count * constant_slope - float(exponent @ logs) + power * scale_slope * total
        by_z = -power * np.sign(z) * exponent / size
        return Score(count * _log_constant(power) - total, by_z, (by_power,))

    def law(self, shape: Floats) -> UnitGed:
        return UnitGed(float(shape[0]))
