"""Laws built from the residuals in a second step: a tabulated centre between two Pareto tails."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from corrrisk.errors import FitError
from corrrisk.marginals.jumps import without_jumps
from corrrisk.marginals.laws.base import Family, Law, Score
from corrrisk.marginals.laws.normal import NormalFamily, StandardNormal
from corrrisk.numerics.arrays import Floats

_TINY = 1e-300


@dataclass(frozen=True)
class ParetoTail:
    """A share `mass` lies beyond a threshold, by an excess that is generalised Pareto.

    P(excess > y) = (1 + shape y / scale)^(−1 / shape), or exp(−y / scale) at a shape of 0.
    """

    mass: float
    shape: float
    scale: float

    def beyond(self, excess: Floats) -> Floats:
        size = np.maximum(excess, 0.0) / self.scale
        depth = np.log1p(self.shape * size) / self.shape if self.shape else size
        return np.asarray(self.mass * np.exp(-depth))

    def density(self, excess: Floats) -> Floats:
        return self.beyond(excess) / (self.scale + self.shape * np.maximum(excess, 0.0))

    def excess(self, beyond: Floats) -> Floats:
        """0 for a share that is not in the tail."""
        depth = np.log(self.mass / np.clip(beyond, _TINY, self.mass))
        size = np.expm1(self.shape * depth) / self.shape if self.shape else depth
        return np.asarray(self.scale * size)

    def moments(self, threshold: float) -> Floats:
        """The tail's part of the first two moments of threshold + excess."""
        mean = self.scale / (1 - self.shape)
        square = 2 * self.scale * mean / (1 - 2 * self.shape)
        given = [threshold + mean, threshold * (threshold + 2 * mean) + square]
        return np.array([self.mass * moment for moment in given])


@dataclass(frozen=True, eq=False)
class Spliced:
    """The cdf is linear between rising `knots`, where it has the rising `probabilities`."""

    knots: Floats
    probabilities: Floats
    lower: ParetoTail
    upper: ParetoTail
    parameters: Mapping[str, float] = field(default_factory=dict)

    def pdf(self, z: Floats) -> Floats:
        below, above = self.knots[0] - z, z - self.knots[-1]
        slopes = np.diff(self.probabilities) / np.diff(self.knots)
        centre = slopes[np.searchsorted(self.knots[1:-1], z)]
        tails = [self.lower.density(below), self.upper.density(above)]
        return np.select([below > 0, above > 0], tails, centre)

    def cdf(self, z: Floats) -> Floats:
        below, above = self.knots[0] - z, z - self.knots[-1]
        rest = np.interp(z, self.knots, self.probabilities)
        rest = np.where(above > 0, 1 - self.upper.beyond(above), rest)
        return np.where(below > 0, self.lower.beyond(below), rest)

    def quantile(self, probability: Floats) -> Floats:
        centre = np.interp(probability, self.probabilities, self.knots)
        outside = self.upper.excess(1 - probability) - self.lower.excess(probability)
        return np.asarray(centre + outside)

    def standardized(self) -> "Spliced":
        """Shifted and scaled by its own exact moments, to mean 0 and variance 1."""
        left, right, masses = self.knots[:-1], self.knots[1:], np.diff(self.probabilities)
        moments = self.upper.moments(right[-1]) + self.lower.moments(-left[0]) * [-1, 1]
        mean = moments[0] + masses @ (left + right) / 2
        square = moments[1] + masses @ (left * left + left * right + right * right) / 3
        deviation = math.sqrt(square - mean * mean)
        return replace(
            self,
            knots=(self.knots - mean) / deviation,
            lower=replace(self.lower, scale=self.lower.scale / deviation),
            upper=replace(self.upper, scale=self.upper.scale / deviation),
        )


class TwoStepFamily(Family):
    """The mean and the volatility maximise the normal quasi-likelihood; the law comes after."""

    def score(self, shape: Floats, z: Floats) -> Score:
        return _QUASI.score(shape, z)

    def law(self, shape: Floats) -> StandardNormal:
        return _QUASI.law(shape)

    def fitted(self, shape: Floats, z: Floats) -> Law:
        return self.fit(z)

    def fit(self, z: Floats) -> Spliced:
        if not np.isfinite(z).all() or not np.ptp(z) > 0:
            raise FitError("the residuals do not vary")
        z = without_jumps(z)
        return self.of_sample(np.sort((z - z.mean()) / z.std()))

    @abstractmethod
    def of_sample(self, ordered: Floats) -> Spliced:
        """The standardised law of ascending residuals with mean 0 and variance 1."""


_QUASI = NormalFamily()
