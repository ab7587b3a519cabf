"""Dynamic conditional correlation (Engle, 2002), and its asymmetric form (Cappiello, Engle and
Sheppard, 2006), with z the standardised residuals and n = min(z, 0):

    Q[t] = (1 − a − b) Qbar − g Nbar + a z z'[t−1] + g n n'[t−1] + b Q[t−1]

The correlation is Q scaled to a unit diagonal. As in rmgarch, Qbar and Nbar are the sample
covariances of z and n, and on the day before the sample Q is Qbar and z is 0.

The paper's Nbar is the mean of n n', which exceeds n's covariance by about 1 / (2π) in every
entry. Only with that does Q average Qbar. With rmgarch's, any g > 0 lifts all correlations, so the
likelihood settles for too small a g, and makes up for it with too large an a.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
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
from corrrisk.dependence.dcc_composite import CompositeLikelihood
from corrrisk.dependence.dcc_likelihood import DccLikelihood, DccParameters
from corrrisk.dependence.footprint import DOUBLE, Footprint
from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.dependence.paths import Recursion
from corrrisk.dependence.pieces import Piece, joined, projected
from corrrisk.dependence.shrinkage import Shrinkage, shrunk_correlation
from corrrisk.dependence.smoothing import smoothed_last, smoothed_pieces, smoothed_products
from corrrisk.errors import Note
from corrrisk.marginals.laws.student import INVERSE_DOF_BOUNDS, INVERSE_DOF_START
from corrrisk.marginals.volatility.base import MAX_PERSISTENCE
from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.optimize import Optimum, Region, Start, local_optima, minimize

_TOLERANCE = 1e-5
"""In log-likelihood points: a distance of 0.003 standard errors before the last step."""
_TRUSTED = 0.01
"""A step of a tenth of a standard error, which ends within a few thousandths of one."""
_MANY_ASSETS = 20
"""With fewer, checking that step costs too little to skip."""
_TOO_MANY_FOR_FULL = 150
_LIKELIHOOD_MATRICES = 32
"""The full likelihood keeps about four for each of its eight lanes."""
_FEWEST_ROWS = 20
_HOPELESS = 100.0
_REDUNDANT_VARIANCE = 1e-6
"""An asset adds nothing if the others explain all but this share of its variance."""
_STARTS = ((0.005, 0.985), (0.02, 0.8))


@dataclass(frozen=True, eq=False)
class DccFit:
    values: DccParameters
    target: Floats
    negative_target: Floats | None
    optima: tuple[Optimum, ...]
    notes: tuple[Note, ...] = ()

    @property
    def parameters(self) -> Mapping[str, float]:
        """The log-likelihood is that of the standardised residuals."""
        named = {"a": self.values.a, "b": self.values.b}
        if self.negative_target is not None:
            named["g"] = self.values.g
        if self.values.inverse_dof:
            named["dof"] = 1 / self.values.inverse_dof
        return named | {"log_likelihood": -self.optima[0].value} if self.optima else named

    def _terms(self, evidence: Evidence) -> Iterator[tuple[Floats, float, Floats, Floats]]:
        """Recursions in the form of `smoothing`, whose sum is Q."""
        z, a, b, g = evidence.margins.standardized, self.values.a, self.values.b, self.values.g
        yield math.sqrt(a) * z, b, (1 - a) * self.target, (1 - a - b) * self.target
        if self.negative_target is not None:
            drift = -g * self.negative_target
            yield math.sqrt(g) * np.minimum(z, 0), b, drift, drift

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        matrix = sum(smoothed_last(*term) for term in self._terms(evidence))
        return CorrelationForecast(to_correlation(np.asarray(matrix)), self.notes)

    def path(self, evidence: Evidence) -> Floats:
        return joined(self.pieces(evidence))

    def pieces(self, evidence: Evidence) -> Iterator[Piece]:
        return smoothed_pieces(*self._terms(evidence))

    def variances(self, evidence: Evidence, exposures: Floats) -> Floats:
        if self.negative_target is not None:
            return projected(self.pieces(evidence), exposures)
        (term,) = self._terms(evidence)
        return np.asarray(np.vecdot(exposures, smoothed_products(*term, exposures)))

    def recursion(self, evidence: Evidence) -> Recursion:
        terms, a, g = list(self._terms(evidence)), self.values.a, self.values.g

        def news(z: Floats, residuals: Floats) -> list[Floats]:
            return [math.sqrt(a) * z, *([math.sqrt(g) * np.minimum(z, 0)] if g else [])]

        current = np.asarray(sum(smoothed_last(*term) for term in terms))
        return Recursion(current, sum(term[3] for term in terms), self.values.b, news)


class _DynamicCorrelation(CorrelationModel):
    likelihood: Literal["normal", "t"] = "normal"
    """The law of the standardised residuals under which a and b are estimated."""
    estimator: Literal["full", "composite"] = "full"
    """`composite` adds up the likelihoods of pairs: for many assets, and with other estimates."""
    target: Literal["sample"] | Shrinkage | None = None
    """Qbar as it is, or shrunk. By default `sample`, and `nonlinear` if `composite`."""

    uses_margins = True

    def minimum_rows(self, assets: int) -> int:
        """With no more days than assets, the sample's Qbar is singular."""
        return assets + 10 if self.estimator == "full" else _FEWEST_ROWS

    def footprint(self, rows: int, assets: int) -> Footprint:
        work = _LIKELIHOOD_MATRICES * DOUBLE * assets**2 if self.estimator == "full" else 0
        return super().footprint(rows, assets) + Footprint(passing=work)

    def doubts(self, assets: int) -> tuple[str, ...]:
        if self.estimator != "full" or assets < _TOO_MANY_FOR_FULL:
            return ()
        return (
            f"estimates DCC by the full likelihood of {assets} assets, which is slow and biased "
            "toward constant correlations. `estimator: composite` is made for so many.",
        )

    def _target(self, z: Floats, sample: Floats) -> Floats:
        kind = self.target or ("sample" if self.estimator == "full" else "nonlinear")
        if kind == "sample":
            return sample
        deviations = np.sqrt(np.diag(sample))
        return np.asarray(shrunk_correlation(z, kind, sample) * np.outer(deviations, deviations))

    def _negative_target(self, z: Floats) -> Floats | None:
        """Nbar, in a model that has one."""
        return None

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> DccFit:
        z = evidence.margins.standardized
        sample = covariance(z)
        target = self._target(z, sample)
        negative_target = self._negative_target(z)
        g_weight = _weight_of_g(target, negative_target)
        if self.estimator == "composite":
            return self._estimate(z, target, negative_target, g_weight, previous, of_pairs=sample)
        kept = _independent_columns(sample)
        if len(kept) == len(target):
            return self._estimate(z, target, negative_target, g_weight, previous)
        # A copy of another asset would make the likelihood infinite. It still gets correlations.
        among = np.ix_(kept, kept)
        negative_kept = None if negative_target is None else negative_target[among]
        # So Q must stay positive with it too. A plain copy asks no more for that; a mix does.
        if math.isclose(g_weight, own := _weight_of_g(target[among], negative_kept), rel_tol=1e-5):
            g_weight = own
        fit = self._estimate(z[:, kept], target[among], negative_kept, g_weight, previous)
        notes = tuple(
            Note("repair", "it repeats other assets", "DCC parameters estimated without it", asset)
            for column, asset in enumerate(evidence.history.assets)
            if column not in kept
        )
        return replace(fit, target=target, negative_target=negative_target, notes=notes)

    def _estimate(
        self,
        z: Floats,
        target: Floats,
        negative_target: Floats | None,
        g_weight: float,
        previous: CorrelationFit | None,
        of_pairs: Floats | None = None,
    ) -> DccFit:
        student = self.likelihood == "t"
        likelihood: DccLikelihood | CompositeLikelihood
        if of_pairs is None:
            likelihood = DccLikelihood(z, target, negative_target, student)
        else:  # A pair's own covariance needs no shrinking.
            likelihood = CompositeLikelihood(z, of_pairs, negative_target, student)
        # For each parameter: its bounds, its weight in the persistence, and its starts.
        bounds, weights = [(0.0, 1.0), (0.0, 1.0)], [1.0, 1.0]
        further = []
        if negative_target is not None:
            bounds.append((0.0, 1.0))
            weights.append(g_weight)
            further.append(0.0)
        if student:
            bounds.append(INVERSE_DOF_BOUNDS)
            weights.append(0.0)
            further.append(INVERSE_DOF_START)
        region = Region.of(bounds, [(weights, MAX_PERSISTENCE)])
        trusted = _TRUSTED if len(target) >= _MANY_ASSETS else 0.0
        search = partial(
            minimize, likelihood.objective, region=region, tolerance=_TOLERANCE, trusted=trusted
        )
        with np.errstate(all="ignore"):  # A trial point may be invalid; the search then backs off.
            # With a = 0 the likelihood does not depend on b, so a search from there is blind.
            if isinstance(previous, DccFit) and previous.values.a + previous.values.g > 0:
                starts = [optimum.restart() for optimum in previous.optima]
            else:
                starts = _promising(likelihood, [np.array([*ab, *further]) for ab in _STARTS])
            optima = local_optima(search, starts)
        return DccFit(likelihood.unpack(optima[0].point), target, negative_target, optima)


class Dcc(_DynamicCorrelation):
    type: Literal["dcc"] = "dcc"

    a: float | None = Field(None, ge=0, lt=1)
    """With `b`, fixes the dynamics, which are then not estimated."""
    b: float | None = Field(None, ge=0, lt=1)

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.a is None) != (self.b is None) or (self.a or 0) + (self.b or 0) >= 1:
            raise ValueError("give both a and b, with a sum below 1, or leave both out")
        return self

    def minimum_rows(self, assets: int) -> int:
        return super().minimum_rows(assets) if self.a is None else 2

    def doubts(self, assets: int) -> tuple[str, ...]:
        return super().doubts(assets) if self.a is None else ()

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> DccFit:
        if self.a is None or self.b is None:
            return super().fit(evidence, previous, seed)
        z = evidence.margins.standardized
        target = self._target(z, covariance(z))
        return DccFit(DccParameters(self.a, self.b), target, None, ())


class AsymmetricDcc(_DynamicCorrelation):
    type: Literal["adcc"] = "adcc"

    intercept: Literal["rmgarch", "original"] = "rmgarch"
    """Nbar is the covariance of the negative residuals as in rmgarch, or their mean outer product
    as in the original paper. rmgarch's understates the asymmetry g."""

    def _negative_target(self, z: Floats) -> Floats:
        negative = np.minimum(z, 0)
        if self.intercept == "rmgarch":
            return covariance(negative)
        return np.asarray(negative.T @ negative / len(z))


def _weight_of_g(target: Floats, negative_target: Floats | None) -> float:
    """The δ for which the intercept, and so Q, is positive definite if a + b + δ g < 1."""
    if negative_target is None:
        return 0.0
    definite = target + _REDUNDANT_VARIANCE**2 * np.eye(len(target))
    return float(linalg.eigh(negative_target, definite, eigvals_only=True)[-1])


def _promising(
    likelihood: DccLikelihood | CompositeLikelihood, points: list[Floats]
) -> list[Start]:
    """Where the data speaks clearly, one start is far ahead, and the others need no search."""
    values = np.nan_to_num([likelihood.objective(point)[0] for point in points], nan=np.inf)
    return [Start(points[index]) for index in np.flatnonzero(values <= values.min() + _HOPELESS)]


def _independent_columns(target: Floats) -> Ints:
    """A largest set of columns of which none is a mix of the others, by pivoted Cholesky."""
    _, pivots, rank, _ = linalg.lapack.dpstrf(to_correlation(target), tol=_REDUNDANT_VARIANCE)
    return np.sort(pivots[:rank].astype(np.int64) - 1)
