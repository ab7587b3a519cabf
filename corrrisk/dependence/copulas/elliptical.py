"""Copulas with a correlation matrix: the correlation model's, or else one of their own."""

from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.dependence.base import CorrelationForecast
from corrrisk.dependence.copulas.base import CopulaFit, CopulaModel
from corrrisk.dependence.copulas.full import maximise_jointly
from corrrisk.dependence.copulas.kendall import kendall_matrix
from corrrisk.dependence.copulas.scores import law_scores, rank_scores
from corrrisk.dependence.copulas.search import peak
from corrrisk.dependence.copulas.student import Gaussian, Student, distances
from corrrisk.dependence.matrices import is_positive_definite, repaired, to_correlation
from corrrisk.errors import FitError, Note
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats

_INVERSE_DOF = (1 / 200, 1 / 2)
_INVERSE_DOF_START = 1 / 8
_REPEAT = 0.9999
"""A series whose scores have this correlation with another's says nothing new."""
_STEEPEST = 100.0
"""The bound on the entries of a matrix's triangular factor, whose diagonal is 1."""


class _Elliptical(CopulaModel):
    estimator: Literal["tau", "ifm", "cml", "full"] = "cml"
    """`ifm` and `cml` take the matrix from the correlation model, and estimate `dof` through the
    margins' laws or through ranks. `tau` has its own matrix, sin(pi tau / 2) over the window;
    `full` estimates one together with static margins."""

    @property
    def uses_correlation(self) -> bool:
        return self.estimator in ("ifm", "cml")

    @property
    @abstractmethod
    def _fixed(self) -> Gaussian | Student | None:
        """The copula, if only its matrix is open."""

    def simpler(self) -> tuple[CopulaModel, str]:
        if self.estimator == "full":
            return self.model_copy(update={"estimator": "tau"}), "estimator tau"
        return GaussianCopula(estimator=self.estimator), "a Gaussian copula"

    def fit(self, margins: Margins, matrix: Floats, previous: CopulaFit | None) -> CopulaFit:
        start = previous.start if previous else None
        if self.estimator == "full":
            return self._full(margins, start)
        if self._fixed:
            fit = CopulaFit(self._fixed)
        else:
            fit = _fit_dof((law_scores if self.estimator == "ifm" else rank_scores)(margins), start)
        if self.uses_correlation:
            return fit
        own = repaired(
            CorrelationForecast(np.sin(np.pi / 2 * kendall_matrix(margins.standardized)))
        )
        return replace(fit, matrix=own.matrix, notes=fit.notes + own.notes)

    def _full(self, margins: Margins, start: Floats | None) -> CopulaFit:
        """A point holds the triangular factor of the matrix, then 1 / dof if that is open."""
        scores, student = rank_scores(margins), lru_cache(maxsize=4)(Student)
        below = np.tril_indices(len(scores), -1)
        count = len(below[0])

        def parts(point: Floats) -> tuple[Gaussian | Student, Floats]:
            factor = np.eye(len(scores))
            factor[below] = point[:count]
            return self._fixed or student(1 / float(point[-1])), to_correlation(factor @ factor.T)

        def log_density(point: Floats, scores: Floats) -> Floats:
            copula, matrix = parts(point)
            return copula.log_density(copula.latent(scores), matrix)

        factor = np.linalg.cholesky(_checked(to_correlation(scores @ scores.T)))
        guess, bounds = (
            (factor / np.diag(factor)[:, None])[below],
            [(-_STEEPEST, _STEEPEST)] * count,
        )
        if not self._fixed:
            guess, bounds = np.append(guess, _INVERSE_DOF_START), [*bounds, _INVERSE_DOF]
        found = maximise_jointly(margins, log_density, guess, bounds, start)
        copula, matrix = parts(found.of_copula)
        own = repaired(CorrelationForecast(matrix))
        return CopulaFit(copula, own.notes, own.matrix, found.margins, found.point)


class GaussianCopula(_Elliptical):
    """Neither tail is dependent."""

    type: Literal["gaussian"] = "gaussian"

    @property
    def _fixed(self) -> Gaussian:
        return Gaussian()


class StudentCopula(_Elliptical):
    """Both tails are dependent, the more so the fewer the degrees of freedom."""

    type: Literal["t"] = "t"
    dof: float | None = Field(None, ge=1, le=1000)
    """Degrees of freedom. Left out, they are estimated at each refit, from 2 to 200."""

    @property
    def _fixed(self) -> Student | None:
        return None if self.dof is None else Student(self.dof)


def _checked(matrix: Floats) -> Floats:
    if not is_positive_definite(matrix):
        raise FitError("the window's correlation matrix is singular")
    return matrix


def _fit_dof(scores: Floats, start: Floats | None) -> CopulaFit:
    """The profile likelihood, over a matrix of the window's own.

    The forecast matrix would not do: it is tomorrow's, and its misfit to the past would be read
    as heavy tails.
    """
    rough = to_correlation(scores @ scores.T)
    new = ~np.tril(np.abs(rough) > _REPEAT, -1).any(axis=1)
    if new.sum() < 2:
        raise FitError("all assets move as one")
    scores, rough = scores[new], _checked(rough[np.ix_(new, new)])

    def log_likelihood(inverse: float) -> float:
        copula = Student(1 / inverse)
        latent = copula.latent(scores)
        # One step of the t law's own reweighting takes the matrix close to its best.
        weighted = latent / (copula.dof + distances(latent, rough)[0])
        return float(copula.log_density(latent, to_correlation(weighted @ latent.T)).sum())

    inverse = peak(log_likelihood, *_INVERSE_DOF, None if start is None else float(start[0]))
    repeat = Note("repair", "an asset repeats another", "the copula's dof without it")
    return CopulaFit(
        Student(1 / inverse), () if new.all() else (repeat,), start=np.array([inverse])
    )
