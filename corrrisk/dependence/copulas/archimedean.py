"""Copulas of one parameter, in which all pairs of assets are alike.

Every estimator works on Kendall's tau, which puts the families on one bounded scale.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from corrrisk.dependence.copulas.base import CopulaFit, CopulaModel, implied_tau, pairs
from corrrisk.dependence.copulas.frailties import depth_of
from corrrisk.dependence.copulas.full import maximise_jointly
from corrrisk.dependence.copulas.generators import GENERATORS, STRONGEST, WEAKEST, FamilyName
from corrrisk.dependence.copulas.kendall import kendall_matrix
from corrrisk.dependence.copulas.nested import Nested, Node
from corrrisk.dependence.copulas.scores import law_scores, rank_scores
from corrrisk.dependence.copulas.search import peak
from corrrisk.errors import Note
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats


def within_range(tau: float) -> tuple[float, tuple[Note, ...]]:
    """The nearest tau that the families reach, with a note if it is at an end."""
    if tau <= WEAKEST:
        reason = "dependence is not positive, which this copula needs"
        return WEAKEST, (Note("repair", reason, "independence"),)
    if tau >= STRONGEST:
        return STRONGEST, (Note("repair", "some assets move as one", f"a tau of {STRONGEST}"),)
    return tau, ()


class _OneParameter(CopulaModel):
    type: FamilyName
    survival: bool = False
    """Turn the copula about, so that its lower and upper tails change places."""
    estimator: Literal["tau", "ifm", "cml", "full", "correlation"] = "cml"
    """The window's mean Kendall tau; the likelihood through the margins' laws (`ifm`), through
    ranks (`cml`) or together with static margins (`full`); or each day's mean tau as the
    correlation model implies it."""

    @property
    def uses_correlation(self) -> bool:
        return self.estimator == "correlation"

    @property
    def daily(self) -> bool:
        return self.uses_correlation

    def simpler(self) -> tuple[CopulaModel, str]:
        estimator = "ifm" if self.estimator == "full" else "tau"
        return self.model_copy(update={"estimator": estimator}), f"estimator {estimator}"

    def fit(self, margins: Margins, matrix: Floats, previous: CopulaFit | None) -> CopulaFit:
        series = len(margins.laws)
        if self.estimator == "correlation":
            return self._at(implied_tau(matrix), series)
        if self.estimator == "tau":
            return self._at(float(pairs(kendall_matrix(margins.standardized)).mean()), series)
        start = previous.start if previous else None
        lowest = -STRONGEST if self._mirrors(series) else WEAKEST
        if self.estimator == "full":
            found = maximise_jointly(
                margins,
                lambda point, scores: self._log_density(float(point[0]), self._depths(scores)),
                pairs(kendall_matrix(margins.standardized)).mean(keepdims=True),
                [(lowest, STRONGEST)],
                start,
            )
            fit = self._at(float(found.of_copula[0]), series)
            return replace(fit, margins=found.margins, start=found.point)
        depths = self._depths((law_scores if self.estimator == "ifm" else rank_scores)(margins))
        tau = peak(
            lambda tau: float(self._log_density(tau, depths).sum()),
            lowest,
            STRONGEST,
            None if start is None else float(start[0]),
        )
        return self._at(tau, series)

    def _mirrors(self, series: int) -> bool:
        """Whether negative dependence is within reach."""
        return self.type == "frank" and series == 2

    def _depths(self, scores: Floats) -> Floats:
        """(1 or 2, series, days): for positive dependence and, if within reach, for negative.

        Frank's copula of two series is its own survival copula.
        """
        if self._mirrors(len(scores)):
            return np.stack([depth_of(scores), depth_of(scores * [[1], [-1]])])
        return depth_of(-scores if self.survival else scores)[None]

    def _log_density(self, tau: float, depths: Floats) -> Floats:
        generator = GENERATORS[self.type].of_tau(max(abs(tau), WEAKEST))
        return generator.log_density(depths[-1 if tau < 0 else 0])

    def _at(self, tau: float, series: int) -> CopulaFit:
        opposed = tau < 0 and self._mirrors(series)
        size, notes = within_range(-tau if opposed else tau)
        root = Node(GENERATORS[self.type].of_tau(size), tuple(range(series)))
        return CopulaFit(Nested(root, self.survival, opposed), notes, start=np.array([tau]))


class ClaytonCopula(_OneParameter):
    """Losses come together."""

    type: Literal["clayton"] = "clayton"


class GumbelCopula(_OneParameter):
    """Gains come together; with `survival`, losses do."""

    type: Literal["gumbel"] = "gumbel"


class FrankCopula(_OneParameter):
    """Neither tail is dependent."""

    type: Literal["frank"] = "frank"
