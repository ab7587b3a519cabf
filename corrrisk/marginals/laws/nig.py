"""The normal inverse Gaussian law with mean 0 and variance 1, in rugarch's parameters.

Of the usual (α, β, δ, μ), `skew` is β / α and `shape` is δ √(α² − β²). With y = z − μ and
q = √(δ² + y²), the density is α δ K₁(α q) exp(shape + β y) / (π q).

The cdf has no closed form. It is integrated over the angle t of y = δ sinh t, in which the density
falls like exp(−shape (cosh(t − atanh skew) − 1)) and the normal score is close to a straight line.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from corrrisk.errors import FitError
from corrrisk.marginals.laws.base import Family, Score
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.numerics.arrays import Complexes, Floats
from corrrisk.numerics.optimize import Region

_LARGEST_SKEW = 0.95
_SHAPE_BOUNDS = (0.1, 100.0)
"""Excess kurtosis is 3 / shape without skew. Near 0, ties would make the likelihood infinite."""
_COLLAPSED_MEAN_SQUARE = 1.5
_CELLS = 384
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)
_INTEGRATED_DEPTH, _TABULATED_DEPTH, _REACH_DEPTH = 90.0, 65.0, 25.0
"""Depths in a tail: how far the density's logarithm has fallen."""


@dataclass(frozen=True, eq=False)
class _Curve:
    """A cubic Hermite interpolant, constant outside its knots. scipy's is slow to set up."""

    knots: Floats
    values: Floats
    slopes: Floats

    def __call__(self, x: Floats) -> Floats:
        x = np.clip(x, self.knots[0], self.knots[-1])
        cell = np.searchsorted(self.knots[1:-1], x)
        width, rise = np.diff(self.knots)[cell], np.diff(self.values)[cell]
        share = (x - self.knots[cell]) / width
        first, last = self.slopes[cell] * width - rise, self.slopes[cell + 1] * width - rise
        bend = (1 - share) * ((1 - share) * first - share * last)
        return np.asarray(self.values[cell] + share * (rise + bend))


@dataclass(frozen=True)
class UnitNig:
    skew: float
    shape: float

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"skew": self.skew, "shape": self.shape}

    @property
    def classical(self) -> tuple[float, float, float, float]:
        """α, β, δ and μ."""
        root, symmetry = math.sqrt(self.shape), 1 - self.skew**2
        alpha = root / symmetry
        return alpha, alpha * self.skew, root * math.sqrt(symmetry), -root * self.skew

    @property
    def reach(self) -> float:
        """Less than 1e-10 of the mass lies further from 0."""
        _, _, delta, mu = self.classical
        return abs(mu) + delta * math.sinh(math.atanh(abs(self.skew)) + self._turn(_REACH_DEPTH))

    def pdf(self, z: Floats) -> Floats:
        angle = self._angle(z)
        return np.asarray(self._angle_density(angle) / (self.classical[2] * np.cosh(angle)))

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.ndtr(self._scores(self._angle(z))))

    def quantile(self, probability: Floats) -> Floats:
        _, _, delta, mu = self.classical
        angles = _Curve(self._scores.values, self._scores.knots, 1 / self._scores.slopes)
        return np.asarray(mu + delta * np.sinh(angles(special.ndtri(probability))))

    def characteristic(self, frequency: Floats) -> Complexes:
        alpha, beta, delta, mu = self.classical
        root = np.sqrt(alpha**2 - (beta + 1j * frequency) ** 2)
        return np.asarray(np.exp(1j * mu * frequency + self.shape - delta * root))

    def _angle(self, z: Floats) -> Floats:
        _, _, delta, mu = self.classical
        return np.arcsinh((z - mu) / delta)

    def _turn(self, depth: float) -> float:
        return math.acosh(1 + depth / self.shape)

    def _angle_density(self, angle: Floats) -> Floats:
        steepness = self.shape / math.sqrt(1 - self.skew**2)
        depth = self.shape * (np.cosh(angle - math.atanh(self.skew)) - 1)
        bessel = special.k1e(steepness * np.cosh(angle))
        return np.asarray(steepness / math.pi * bessel * np.exp(-depth))

    @cached_property
    def _scores(self) -> _Curve:
        """Angles to normal scores. Each tail is summed from its own end, to keep its digits."""
        turns = np.linspace(-1, 1, _CELLS + 1) * self._turn(_INTEGRATED_DEPTH)
        angles, half = math.atanh(self.skew) + turns, (turns[1] - turns[0]) / 2
        cells = self._angle_density(angles[:-1, None] + half * (1 + _NODES)) @ _NODE_WEIGHTS * half
        kept = np.flatnonzero(np.abs(turns) <= self._turn(_TABULATED_DEPTH))
        below, above = np.cumsum(cells)[kept - 1], np.cumsum(cells[::-1])[::-1][kept]
        scores = np.copysign(special.ndtri(np.minimum(below, above)), below - above)
        slopes = self._angle_density(angles[kept]) / StandardNormal().pdf(scores)
        return _Curve(angles[kept], scores, slopes)


class NigFamily(Family):
    """Estimation is in the skew and 1 / (1 + shape), where the likelihood is near quadratic."""

    type: Literal["nig"] = "nig"

    start = (0.0, 1 / 3)
    region = Region.of(
        [(-_LARGEST_SKEW, _LARGEST_SKEW), (1 / (1 + _SHAPE_BOUNDS[1]), 1 / (1 + _SHAPE_BOUNDS[0]))]
    )

    def score(self, shape: Floats, z: Floats) -> Score:
        law, count = self.law(shape), len(z)
        alpha, beta, delta, mu = law.classical
        y = z - mu
        q = np.sqrt(delta * delta + y * y)
        bessel = special.k1e(alpha * q)
        ratio = special.k0e(alpha * q) / bessel
        pull = (alpha * ratio + 2 / q) / q
        by_z = beta - pull * y
        by_beta, by_mu = float(y.sum()), -float(by_z.sum())
        value = float(np.log(bessel / q).sum() - alpha * q.sum()) + beta * by_beta
        value += count * (math.log(alpha * delta / math.pi) + law.shape)
        by_log_alpha = beta * by_beta - alpha * float(q @ ratio)  # β moves with α.
        by_log_delta = count - delta * delta * float(pull.sum())
        by_shape = count + (by_log_alpha + by_log_delta + mu * by_mu) / (2 * law.shape)
        by_skew = (
            (2 * by_log_alpha - by_log_delta) * law.skew / (1 - law.skew**2)
            + alpha * by_beta
            - math.sqrt(law.shape) * by_mu
        )
        return Score(value, by_z, (by_skew, -by_shape * (1 + law.shape) ** 2))

    def law(self, shape: Floats) -> UnitNig:
        return UnitNig(float(shape[0]), 1 / float(shape[1]) - 1)

    def fitted(self, shape: Floats, z: Floats) -> UnitNig:
        """If half the returns are zero, the likelihood shrinks sigma to fit them, and VaR too."""
        law = self.law(shape)
        if law.shape < 1.01 * _SHAPE_BOUNDS[0] and np.mean(z * z) > _COLLAPSED_MEAN_SQUARE:
            raise FitError("the nig law collapses onto returns that are nearly equal")
        return law
