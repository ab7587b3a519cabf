"""Carrying one correlation model through the days of a block, with its fallbacks and repairs."""

import numpy as np

from corrrisk.backtest.day import Day
from corrrisk.backtest.records import Estimate
from corrrisk.dependence.base import CorrelationFit, CorrelationModel, Evidence
from corrrisk.dependence.constant import ConstantFit
from corrrisk.dependence.matrices import repaired
from corrrisk.errors import FitError, Note
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import read_only
from corrrisk.risk.base import Correlations

_ALONE = ConstantFit(read_only(np.ones((1, 1))))


class CorrelationStage:
    """Computes each day's matrix once, for all the models that share it."""

    def __init__(self, model: CorrelationModel) -> None:
        self._model = model
        self._assets: tuple[str, ...] = ()
        self._good: CorrelationFit | None = None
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
        if day.history.assets != self._assets:
            self._assets, self._good = day.history.assets, None
        if len(self._assets) == 1:
            return _ALONE, ()
        if len(day.history) < self._model.minimum_rows(len(self._assets)):
            return _constant(evidence, "the assets have too few days in common")
        reason = ""
        for previous in (self._good, None) if self._good else (None,):
            try:
                self._good = self._model.fit(evidence, previous, day.seed(self._model))
            except FitError as error:
                reason = str(error)
            else:
                retried = (Note("fallback", reason, "other starting values"),)
                return self._good, retried if reason else ()
        return _constant(evidence, reason)


def _constant(evidence: Evidence, reason: str) -> tuple[CorrelationFit, tuple[Note, ...]]:
    series = evidence.filtered.standardized if evidence.filtered else evidence.history.returns
    return ConstantFit.of(series), (Note("fallback", reason, "constant correlation"),)
