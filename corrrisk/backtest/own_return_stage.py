"""Turning each day's history into that of the portfolio as it is held on that day."""

from dataclasses import replace

import numpy as np

from corrrisk.backtest.day import Day
from corrrisk.backtest.records import Estimate
from corrrisk.data.history import History
from corrrisk.dependence.factors.portfolio import OwnReturn
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats


class OwnReturnStage:
    def __init__(self, model: OwnReturn) -> None:
        self._model = model
        self._weights: Floats = np.empty(0)
        self.estimates: list[Estimate] = []

    def advance(self, day: Day) -> tuple[tuple[Day, Floats], tuple[Note, ...]]:
        """The day with that one series, and the loadings. New weights make a new series to fit."""
        refit = day.refit or not np.array_equal(day.weights, self._weights)
        self._weights, returns = day.weights, day.history.returns
        loadings = self._model.loadings(returns, day.weights)
        history = History((returns @ day.weights)[:, None], ("portfolio",))
        return (replace(day, history=history, older=(), refit=refit), loadings), ()
