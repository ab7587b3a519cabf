"""Carrying one copula through the days of a block, with its fallbacks."""

from dataclasses import replace
from functools import partial

import numpy as np

from corrrisk.backtest.day import Day
from corrrisk.backtest.records import Estimate
from corrrisk.backtest.refits import Refits
from corrrisk.dependence.constant import ConstantFit
from corrrisk.dependence.copulas.base import CopulaFit, CopulaModel
from corrrisk.errors import FitError, Note
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import read_only
from corrrisk.risk.outlook import Correlations, Joint


class CopulaStage:
    def __init__(self, model: CopulaModel) -> None:
        self._model = model
        self._refits: Refits[CopulaFit] = Refits()
        self._fit: CopulaFit | None = None
        self.estimates: list[Estimate] = []

    def advance(self, day: Day, joint: Joint) -> tuple[Joint, tuple[Note, ...]]:
        if len(day.history.assets) == 1:
            return joint, ()
        fit = self._fit
        if fit is None or day.refit or self._model.daily:
            fit = self._fit = self._refit(day, joint)
            joint = _coupled(joint, fit)
            self._record(day, joint, fit)
            return joint, fit.notes
        return _coupled(joint, fit), fit.notes

    def _refit(self, day: Day, joint: Joint) -> CopulaFit:
        model, given = self._model, (joint.margins, joint.correlations.matrix)
        try:
            fit, notes = self._refits.attempt(day.history.assets, partial(model.fit, *given))
        except FitError as error:
            return _fall_back(model, joint, str(error))
        return replace(fit, notes=notes + fit.notes)

    def _record(self, day: Day, joint: Joint, fit: CopulaFit) -> None:
        described = fit.copula.describe(joint.correlations.matrix, day.history.assets)
        self.estimates.append(Estimate(day.date, "", described))
        for asset, margin in zip(day.history.assets, fit.margins, strict=False):
            parameters = {"mu": margin.mean, "sigma": margin.sigma, **margin.law.parameters}
            self.estimates.append(Estimate(day.date, asset, parameters))


def _fall_back(failed: CopulaModel, joint: Joint, reason: str) -> CopulaFit:
    model, used = failed.simpler()
    try:
        fit = model.fit(joint.margins, joint.correlations.matrix, None)
    except FitError:
        if model == failed:
            raise
        return _fall_back(model, joint, reason)
    return replace(fit, notes=(Note("fallback", reason, used), *fit.notes))


def _coupled(joint: Joint, fit: CopulaFit) -> Joint:
    """With the copula, and with the matrix and the margins that were estimated along with it."""
    margins, correlations = joint.margins, joint.correlations
    if fit.matrix is not None:
        matrix = read_only(fit.matrix)
        correlations = Correlations(matrix, ConstantFit(matrix), correlations.evidence)
    if fit.margins:
        margins = Margins(
            margins.returns,
            np.broadcast_to([margin.mean for margin in fit.margins], margins.means.shape),
            np.broadcast_to([margin.sigma for margin in fit.margins], margins.sigmas.shape),
            tuple(margin.law for margin in fit.margins),
        )
    return replace(joint, margins=margins, correlations=correlations, copula=fit)
