"""The Gaussian and t copulas themselves: their draws and their densities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from corrrisk.dependence.copulas.base import implied_tau, pairs
from corrrisk.dependence.copulas.curves import REACH, Curves
from corrrisk.dependence.copulas.frailties import log_gamma_curve
from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True)
class Gaussian:
    elliptical = True
    mixers = 0

    def scores(self, normals: Floats, mixing: Floats, rng: np.random.Generator | None) -> Floats:
        return normals

    def describe(self, matrix: Floats, assets: tuple[str, ...]) -> Mapping[str, float | str]:
        return {"tau": implied_tau(matrix), "lower_tail": 0.0, "upper_tail": 0.0}

    def latent(self, scores: Floats) -> Floats:
        return scores

    def log_density(self, latent: Floats, matrix: Floats) -> Floats:
        """(series, days) to (days,)."""
        squares, log_determinant = distances(latent, matrix)
        return np.asarray((np.square(latent).sum(axis=0) - squares - log_determinant) / 2)


@dataclass(frozen=True)
class Student:
    """Its tables hold asinh of the t variable, which is gentle however heavy the tails."""

    dof: float

    elliptical = True
    mixers = 1

    @cached_property
    def _variance(self) -> Curves:
        return log_gamma_curve(self.dof / 2)

    @cached_property
    def _to_score(self) -> Curves:
        def score(bent: Floats) -> Floats:
            tail = special.stdtr(self.dof, -np.sinh(np.abs(bent)))
            return np.asarray(np.copysign(special.ndtri(tail), bent))

        reach = float(self._bent(np.array(REACH)))
        return Curves.of([score], -reach, reach)

    def _bent(self, scores: Floats) -> Floats:
        t = special.stdtrit(self.dof, special.ndtr(-np.abs(scores)))
        return np.asarray(np.copysign(np.arcsinh(t), scores))

    def scores(self, normals: Floats, mixing: Floats, rng: np.random.Generator | None) -> Floats:
        t = normals * np.exp(-self._variance(mixing[0]) / 2)
        return self._to_score(_arcsinh(t))

    def describe(self, matrix: Floats, assets: tuple[str, ...]) -> Mapping[str, float | str]:
        rho, more = pairs(matrix), self.dof + 1
        tail = float(2 * special.stdtr(more, -np.sqrt(more * (1 - rho) / (1 + rho))).mean())
        return {"dof": self.dof, "tau": implied_tau(matrix), "lower_tail": tail, "upper_tail": tail}

    @cached_property
    def _from_score(self) -> Curves:
        return Curves.of([self._bent])

    def latent(self, scores: Floats) -> Floats:
        """The t variables that have these scores."""
        grown = np.exp(self._from_score(scores))
        return (grown - 1 / grown) / 2

    def log_density(self, latent: Floats, matrix: Floats) -> Floats:
        """(series, days) to (days,)."""
        dof, series = self.dof, len(latent)
        squares, log_determinant = distances(latent, matrix)
        constant = (
            math.lgamma((dof + series) / 2)
            + (series - 1) * math.lgamma(dof / 2)
            - series * math.lgamma((dof + 1) / 2)
        )
        alone = (dof + 1) * np.log1p(latent * latent / dof).sum(axis=0)
        joint = (dof + series) * np.log1p(squares / dof)
        return np.asarray(constant + (alone - joint - log_determinant) / 2)


def _arcsinh(values: Floats) -> Floats:
    """To 1e-16 absolutely, which is all that a table needs. numpy's is slow without AVX-512."""
    found = np.square(values)
    found += 1
    np.sqrt(found, out=found)
    found += np.abs(values)
    return np.copysign(np.log(found, out=found), values, out=found)


def distances(latent: Floats, matrix: Floats) -> tuple[Floats, float]:
    """Each day's squared Mahalanobis distance, and the matrix's log determinant."""
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise FitError("the window's correlation matrix is singular") from None
    white = np.linalg.inv(factor) @ latent
    return np.einsum("ij,ij->j", white, white), 2 * float(np.log(np.diag(factor)).sum())
