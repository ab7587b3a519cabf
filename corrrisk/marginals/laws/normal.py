"""The standard normal law."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from corrrisk.marginals.laws.base import Family, Score
from corrrisk.numerics.arrays import Complexes, Floats

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class StandardNormal:
    @property
    def parameters(self) -> Mapping[str, float]:
        return {}

    @property
    def reach(self) -> float:
        """Less than 1e-10 of the mass lies further from 0."""
        return 6.5

    def pdf(self, z: Floats) -> Floats:
        return np.exp(-z * z / 2 - _LOG_ROOT_TWO_PI)

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.ndtr(z))

    def quantile(self, probability: Floats) -> Floats:
        return np.asarray(special.ndtri(probability))

    def characteristic(self, frequency: Floats) -> Complexes:
        return np.exp(-frequency * frequency / 2).astype(np.complex128)

    def tail_mean(self, probability: Floats) -> Floats:
        """The mean of the outcomes below each quantile."""
        return -self.pdf(self.quantile(probability)) / probability


class NormalFamily(Family):
    type: Literal["normal"] = "normal"

    def score(self, shape: Floats, z: Floats) -> Score:
        return Score(-float(z @ z) / 2 - len(z) * _LOG_ROOT_TWO_PI, -z)

    def law(self, shape: Floats) -> StandardNormal:
        return StandardNormal()
