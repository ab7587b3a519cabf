"""Correlations whose common factor moves faster than the rest.

With many assets DCC's likelihood is ruled by the many small directions, which change slowly, so
it is too slow for the one in which a diversified portfolio has its risk. Here a slow DCC gives the
matrix C. The standardised residuals z are split into the common factor f = p'z, with p their first
principal axis, and a remainder. The factor gets a GJR variance v, and the remainder a variance w
that moves at the same speed. Each day C is stretched along u = C p,

    Q = C + k u u',

with the k that puts the two parts' variances in the ratio v / w. Only that ratio counts: a day on
which every residual is large says nothing about correlations. A GARCH follows only a share of a
lasting change, and none if its window was calm; for the rest the ratio follows that of C.

The remainder need not grow with the assets' volatility s: the spread of two share classes may
keep its size while both swing. So w follows the remainder times s^e, with an
elasticity e from 0 (constant correlations) to 1 (a remainder that ignores s).
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import linalg, optimize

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
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.garch import Gjr, garch_variances
from corrrisk.numerics.arrays import Floats

_FACTOR = Marginal(mean="zero", volatility=Gjr(), distribution=StudentFamily())
_MOST_STRETCH = 20.0
"""The factor's variance in Q is at most this many times that in C, and at least its inverse."""
_LEAST_REMAINDER = 1e-10
"""Copies of one asset leave none but rounding."""


@dataclass(frozen=True)
class _Variance:
    omega: float
    alpha: float
    gamma: float
    beta: float
    start: float

    @staticmethod
    def targeted(alpha: float, beta: float, series: Floats) -> "_Variance":
        square = float(np.mean(series * series))
        return _Variance((1 - alpha - beta) * square, alpha, 0.0, beta, square)

    @property
    def response(self) -> float:
        """The share of a lasting change that the variance comes to follow."""
        return (self.alpha + self.gamma / 2) / (1 - self.beta)

    def of(self, series: Floats) -> Floats:
        fall = self.alpha + self.gamma
        return garch_variances(self.omega, self.alpha, fall, self.beta, series, self.start)


@dataclass(frozen=True, eq=False)
class TwoSpeedFit:
    a: float
    b: float
    target: Floats
    axis: Floats
    factor: _Variance
    remainder: _Variance
    elasticity: float
    estimate: MarginalFit
    """The factor's GJR as it was fitted, from which the next fit starts."""

    @property
    def parameters(self) -> Mapping[str, float]:
        factor = {
            f"factor_{name}": getattr(self.factor, name) for name in ("alpha", "gamma", "beta")
        }
        return factor | {"remainder_elasticity": self.elasticity}

    def _slow(self, evidence: Evidence) -> tuple[Floats, float, Floats, Floats]:
        news = math.sqrt(self.a) * evidence.margins.standardized
        return news, self.b, self.target, (1 - self.a - self.b) * self.target

    def _variances(self, margins: Margins) -> tuple[Floats, Floats]:
        """The factor's v and the remainder's w: (days + 1,) each."""
        z, levels = margins.standardized, _volatility(margins) ** self.elasticity
        remainder = self.remainder.of(_remainder(z, self.axis) * levels[:-1]) / levels**2
        return self.factor.of(z @ self.axis), remainder

    def _ratios(self, evidence: Evidence) -> Floats:
        return np.asarray(np.divide(*self._variances(evidence.margins)))

    def _stretches(self, pulls: Floats, ratios: Floats) -> Floats:
        """Each day's k, from its u, (days, assets), and its v / w."""
        along, usual = pulls @ self.axis, self.axis @ self.target @ self.axis
        slow, window = (
            v / np.maximum(len(self.axis) - v, _LEAST_REMAINDER) for v in (along, usual)
        )
        wanted = ratios * (slow / window) ** (1 - self.remainder.response)
        growth = np.clip(wanted / slow, 1 / _MOST_STRETCH, _MOST_STRETCH)
        return np.asarray((growth - 1) / along)

    def _stretched(self, slow: Floats, ratios: Floats) -> Floats:
        """(days, assets, assets) slow matrices, to those with the (days,) ratios."""
        pulls = slow @ self.axis
        stretch = self._stretches(pulls, ratios)[:, None, None]
        return to_correlation(slow + stretch * (pulls[:, :, None] * pulls[:, None, :]))

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        slow = to_correlation(smoothed_last(*self._slow(evidence)))
        return CorrelationForecast(self._stretched(slow[None], self._ratios(evidence)[-1:])[0])

    def path(self, evidence: Evidence) -> Floats:
        return joined(self.pieces(evidence))

    def pieces(self, evidence: Evidence) -> Iterator[Piece]:
        ratios = self._ratios(evidence)[:-1]
        for slow in smoothed_pieces(self._slow(evidence)):
            yield Piece(self._stretched(slow.matrices, slow.beside(ratios)), slow.left)

    def variances(self, evidence: Evidence, exposures: Floats) -> Floats:
        slow = self._slow(evidence)
        pulls = smoothed_products(*slow, np.tile(self.axis, (len(exposures), 1)))
        stretch = self._stretches(pulls, self._ratios(evidence)[:-1])
        scaled = exposures / np.sqrt(1 + stretch[:, None] * pulls * pulls)
        spread = np.vecdot(scaled, smoothed_products(*slow, scaled))
        return np.asarray(spread + stretch * np.vecdot(scaled, pulls) ** 2)

    def recursion(self, evidence: Evidence) -> Recursion:
        """The remainder is held, and the part along the factor follows the factor's GJR."""
        slow = to_correlation(smoothed_last(*self._slow(evidence)))
        variance, remainder = (each[-1:] for each in self._variances(evidence.margins))
        omega, rise, more, decay, _ = astuple(self.factor)
        pull = slow @ self.axis
        along = float(self.axis @ pull)
        growth = 1 + along * self._stretches(pull[None], variance / remainder)
        loading = pull / along
        common = np.outer(loading, loading)
        held = (slow - along * common) * (variance / (growth * along))

        def news(z: Floats, residuals: Floats) -> list[Floats]:
            factor = self.axis @ z
            return [np.outer(loading, np.sqrt(rise + more * (factor < 0)) * factor)]

        return Recursion(held + variance * common, (1 - decay) * held + omega * common, decay, news)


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
        series = z @ axis
        estimate = _FACTOR.fit(
            series, previous.estimate if isinstance(previous, TwoSpeedFit) else None
        )
        fitted = {name: estimate.parameters[name] for name in ("omega", "alpha", "gamma", "beta")}
        factor = _Variance(**fitted, start=float(np.mean(series * series)))
        sizes, volatility = _remainder(z, axis), _volatility(evidence.margins)[:-1]
        elasticity = _elasticity(sizes, volatility)
        steadied = sizes * volatility**elasticity
        remainder = _Variance.targeted(factor.alpha + factor.gamma / 2, factor.beta, steadied)
        return TwoSpeedFit(self.a, self.b, target, axis, factor, remainder, elasticity, estimate)


def _remainder(z: Floats, axis: Floats) -> Floats:
    """The length of what the factor leaves of each day's residuals: (days,)."""
    return np.asarray(np.sqrt(np.maximum(np.vecdot(z, z) - (z @ axis) ** 2, _LEAST_REMAINDER)))


def _volatility(margins: Margins) -> Floats:
    """The geometric mean of the assets' sigmas, relative to the first day's: (days + 1,)."""
    logs = np.log(margins.sigmas).mean(axis=1)
    return np.asarray(np.exp(logs - logs[0]))


def _elasticity(sizes: Floats, volatility: Floats) -> float:
    """The quasi-likelihood's e, at which the steadied squares are unrelated to log s."""
    logs = np.log(volatility)
    logs -= logs.mean()

    def slope(elasticity: float) -> float:
        return float((sizes * sizes * np.exp(2 * elasticity * logs)) @ logs)

    if slope(0) >= 0:
        return 0.0
    return 1.0 if slope(1) <= 0 else float(optimize.brentq(slope, 0, 1))
