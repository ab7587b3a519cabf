"""Carrying one correlation model through the days of a block, with its fallbacks and repairs."""

from functools import partial

import numpy as np

from corrrisk.backtest.day import Day
from corrrisk.backtest.records import Estimate
from corrrisk.backtest.refits import Refits
from corrrisk.dependence.base import CorrelationFit, CorrelationModel, Evidence
from corrrisk.dependence.constant import ConstantFit
from corrrisk.dependence.matrices import repaired
from corrrisk.errors import FitError, Note
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import read_only
from corrrisk.risk.outlook import Correlations

_ALONE = ConstantFit(read_only(np.ones((1, 1))))


class CorrelationStage:
    """Computes each day's matrix once, for all the models that share it."""

    def __init__(self, model: CorrelationModel) -> None:
        self._model = model
        self._refits: Refits[CorrelationFit] = Refits()
        self._fit: CorrelationFit = _ALONE
        self._notes: tuple[Note, ...] = ()
        self.estimates: list[Estimate] = []

    def advance(self, day: Day, margins: Margins | None) -> tuple[Correlations, tuple[Note, ...]]:
        evidence = Evidence(day.history, margins)
        if day.refit:
            self._fit, self._notes = self._refit(day, evidence)
            if parameters := self._fit.parameters:
                self.estimates.append(Estimate(day.date, "", parameters))
        fit, notes = self._fit, self._notes
        try:
            forecast = repaired(fit.forecast(evidence))
        except FitError as error:
            fit, notes = _constant(evidence, str(error))
            forecast = repaired(fit.forecast(evidence))
        return Correlations(read_only(forecast.matrix), fit, evidence), notes + forecast.notes

    def _refit(self, day: Day, evidence: Evidence) -> tuple[CorrelationFit, tuple[Note, ...]]:
        assets = day.history.assets
        if len(assets) == 1:
            return _ALONE, ()
        if len(day.history) < self._model.minimum_rows(len(assets)):
            return _constant(evidence, "the assets have too few days in common")
        fit = partial(self._model.fit, evidence, seed=day.seed(self._model))
        try:
            return self._refits.attempt(assets, fit)
        except FitError as error:
            return _constant(evidence, str(error))


def _constant(evidence: Evidence, reason: str) -> tuple[CorrelationFit, tuple[Note, ...]]:
    series = evidence.filtered.standardized if evidence.filtered else evidence.history.returns
    return ConstantFit.of(series), (Note("fallback", reason, "constant correlation"),)
