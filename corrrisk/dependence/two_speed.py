"""Correlations whose common factor moves faster than the rest.

With many assets DCC's likelihood is ruled by the many small directions, which change slowly, so
it is too slow for the one in which a diversified portfolio has its risk. Here a slow DCC gives the
matrix C. The common factor f = p'z, with p the first principal axis of the standardised residuals,
gets a GJR-GARCH variance v of its own. Each day C is stretched along u = C p,

    Q = C + k u u',

with the k at which the factor's variance is v once Q is scaled back to a unit diagonal.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import linalg

from corrrisk.dependence.base import (
    CorrelationFit,
    CorrelationForecast,
    CorrelationModel,
    Evidence,
)
from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.dependence.paths import Recursion
from corrrisk.dependence.pieces import Piece, joined
from corrrisk.dependence.smoothing import smoothed_last, smoothed_pieces, smoothed_products
from corrrisk.marginals.laws.student import StudentFamily
from corrrisk.marginals.marginal import Marginal, MarginalFit
from corrrisk.marginals.volatility.garch import Gjr
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit_sums

_FACTOR = Marginal(mean="zero", volatility=Gjr(), distribution=StudentFamily())
_MOST_STRETCH = 20.0
"""The factor's variance in Q is at most this many times that in C, and at least its inverse."""
_NEWTON_STEPS = 6


@dataclass(frozen=True, eq=False)
class TwoSpeedFit:
    a: float
    b: float
    target: Floats
    axis: Floats
    factor: MarginalFit

    @property
    def parameters(self) -> Mapping[str, float]:
        fitted = self.factor.parameters
        return {f"factor_{name}": fitted[name] for name in ("alpha", "gamma", "beta")}

    def _slow(self, evidence: Evidence) -> tuple[Floats, float, Floats, Floats]:
        news = math.sqrt(self.a) * evidence.margins.standardized
        return news, self.b, self.target, (1 - self.a - self.b) * self.target

    def _factor_variances(self, evidence: Evidence) -> Floats:
        return self.factor.filter(evidence.margins.standardized @ self.axis).sigmas ** 2

    def _stretched(self, slow: Floats, variances: Floats) -> Floats:
        """(days, assets, assets) slow matrices, to those with the factor's (days,) variances."""
        pulls = slow @ self.axis
        stretch = _stretches(self.axis, pulls, variances)[:, None, None]
        return to_correlation(slow + stretch * (pulls[:, :, None] * pulls[:, None, :]))

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        slow = to_correlation(smoothed_last(*self._slow(evidence)))
        return CorrelationForecast(
            self._stretched(slow[None], self._factor_variances(evidence)[-1:])[0]
        )

    def path(self, evidence: Evidence) -> Floats:
        return joined(self.pieces(evidence))

    def pieces(self, evidence: Evidence) -> Iterator[Piece]:
        variances = self._factor_variances(evidence)[:-1]
        for slow in smoothed_pieces(self._slow(evidence)):
            yield Piece(self._stretched(slow.matrices, slow.beside(variances)), slow.left)

    def variances(self, evidence: Evidence, exposures: Floats) -> Floats:
        slow = self._slow(evidence)
        pulls = smoothed_products(*slow, np.tile(self.axis, (len(exposures), 1)))
        stretch = _stretches(self.axis, pulls, self._factor_variances(evidence)[:-1])
        scaled = exposures / np.sqrt(1 + stretch[:, None] * pulls * pulls)
        spread = np.vecdot(scaled, smoothed_products(*slow, scaled))
        return np.asarray(spread + stretch * np.vecdot(scaled, pulls) ** 2)

    def recursion(self, evidence: Evidence) -> Recursion:
        """The slow matrix is held, and the part along the factor follows the factor's GJR."""
        slow = to_correlation(smoothed_last(*self._slow(evidence)))
        rise, more, decay = self.parameters.values()
        pull = slow @ self.axis
        loading = pull / (self.axis @ pull)

        def news(z: Floats, residuals: Floats) -> list[Floats]:
            factor = self.axis @ z
            return [np.outer(loading, np.sqrt(rise + more * (factor < 0)) * factor)]

        # The factor's own share of the intercept is its omega.
        along = self.factor.parameters["omega"] * np.outer(loading, loading)
        intercept = (1 - decay) * (slow - np.outer(loading, pull)) + along
        return Recursion(self.forecast(evidence).matrix, intercept, decay, news)


class TwoSpeed(CorrelationModel):
    type: Literal["two_speed"] = "two_speed"
    a: float = Field(0.008, ge=0, lt=1)
    """The slow DCC's weight on yesterday's residuals."""
    b: float = Field(0.985, ge=0, lt=1)
    """Its weight on yesterday's matrix."""

    uses_margins = True

    @model_validator(mode="after")
    def _stationary(self) -> Self:
        if self.a + self.b >= 1:
            raise ValueError("a + b must be below 1")
        return self

    def minimum_rows(self, assets: int) -> int:
        return _FACTOR.volatility.minimum_rows()

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> TwoSpeedFit:
        z = evidence.margins.standardized
        target, last = to_correlation(covariance(z)), z.shape[1] - 1
        axis = linalg.eigh(target, subset_by_index=(last, last))[1][:, 0]
        axis = axis * math.copysign(1.0, axis.sum())  # A fall in the factor is a fall in prices.
        earlier = previous.factor if isinstance(previous, TwoSpeedFit) else None
        return TwoSpeedFit(self.a, self.b, target, axis, _FACTOR.fit(z @ axis, earlier))


@jit_sums
def _stretches(axis: Floats, pulls: Floats, variances: Floats) -> Floats:
    """Each day's k, by Newton's method on log(1 + k s), where s = p'u is the variance in C.

    After rescaling, the factor's exposures are x = p / √(1 + k u²). They stay close to p, so its
    variance x'Q x is taken as (x'u)² (1/s + k), which needs no matrix.
    """
    days, assets = pulls.shape
    stretches, limit = np.empty(days), math.log(_MOST_STRETCH)
    for day in range(days):
        slow = 0.0
        for i in range(assets):
            slow += axis[i] * pulls[day, i]
        level = 0.0
        for _ in range(_NEWTON_STEPS):
            growth = math.exp(level)
            stretch, overlap, slope = (growth - 1) / slow, 0.0, 0.0
            for i in range(assets):
                square = pulls[day, i] * pulls[day, i]
                inverse = 1 / (1 + stretch * square)
                term = axis[i] * pulls[day, i] * math.sqrt(inverse)
                overlap += term
                slope += term * square * inverse
            miss = math.log(overlap * overlap * growth / (slow * variances[day]))
            level -= miss / max(1 - slope * growth / (slow * overlap), 0.05)
            level = min(max(level, -limit), limit)
        stretches[day] = (math.exp(level) - 1) / slow
    return stretches
