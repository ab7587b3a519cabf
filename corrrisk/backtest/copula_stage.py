"""Carrying one copula through the days of a block."""

from dataclasses import replace
from functools import partial

from corrrisk.backtest.day import Day
from corrrisk.backtest.records import Estimate
from corrrisk.backtest.refits import Refits
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.copulas.base import CopulaFit, CopulaModel
from corrrisk.errors import Note
from corrrisk.risk.outlook import Joint


class CopulaStage:
    def __init__(self, model: CopulaModel) -> None:
        self._model = model
        self._refits: Refits[CopulaFit] = Refits()
        self._fit: CopulaFit | None = None
        self._notes: tuple[Note, ...] = ()
        self.estimates: list[Estimate] = []

    def advance(self, day: Day, joint: Joint) -> tuple[Joint, tuple[Note, ...]]:
        if len(day.history.assets) == 1:
            return joint, ()
        if day.refit:
            evidence, matrix = Evidence(day.history, joint.margins), joint.correlations.matrix
            fit = partial(self._model.fit, evidence, matrix, seed=day.seed(self._model))
            self._fit, self._notes = self._refits.attempt(day.history.assets, fit)
            self._notes += self._fit.notes
            self.estimates.append(Estimate(day.date, "", self._fit.parameters))
        return replace(joint, copula=self._fit), self._notes
