"""Forecasting the days of one block."""

import math
import time

import numpy as np

from corrrisk.backtest.day import Day, walk
from corrrisk.backtest.plan import TOMORROW, Block
from corrrisk.backtest.records import BlockResult, Estimate, Forecast, Track
from corrrisk.backtest.stages import SharedStages
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.attribution import ByScenario
from corrrisk.risk.base import Method, Outlook, RiskForecast
from corrrisk.risk.laws import Scenarios, Shifted, expected_shortfall, value_at_risk
from corrrisk.spec.models import Model

_RISKLESS = RiskForecast(Scenarios(np.zeros(1)), ByScenario(lambda: np.zeros((1, 0))))


class _ModelRun:
    def __init__(self, model: Model, stages: SharedStages, levels: Floats) -> None:
        self._model, self._stages, self._levels = model, stages, levels
        self._method: Method = model.method
        self.track = Track([], stages.add(model) | {"method": []})

    def advance(self, day: Day, realized: float) -> None:
        forecast, notes, correlation = _RISKLESS, day.notes, math.nan
        if day.history.assets:
            outlook, shared_notes = self._stages.outlook(self._model, day)
            forecast = self._forecast(day, outlook)
            notes += shared_notes + forecast.notes
            correlation = outlook.mean_correlation
        law = Shifted(forecast.law, sum(day.cash.values()))
        self.track.forecasts.append(
            Forecast(
                date=day.date,
                realized=realized,
                var=value_at_risk(law, self._levels),
                es=expected_shortfall(law, self._levels),
                mean=law.mean,
                sigma=law.sigma,
                pit=law.cdf(realized),
                mean_correlation=correlation,
                notes=notes,
            )
        )
        if day.date == TOMORROW:
            self._attribute(day, forecast)

    def _forecast(self, day: Day, outlook: Outlook) -> RiskForecast:
        if day.refit:
            self._method = self._model.method.fit(outlook)
            if estimates := self._model.method.estimates(self._method):
                self.track.estimates["method"].append(Estimate(day.date, "", estimates))
        return self._method.forecast(outlook)

    def _attribute(self, day: Day, forecast: RiskForecast) -> None:
        for level in self._levels.tolist():
            at, below = forecast.attribution.parts(forecast.law, 1 - level)
            for asset, var, es in zip(day.history.assets, -at, -below, strict=True):
                self.track.contributions[level, asset] = var, es
            for asset, gain in day.cash.items():
                self.track.contributions[level, asset] = -gain, -gain


def run_block(block: Block) -> BlockResult:
    began = time.process_time()
    stages = SharedStages()
    runs = {model.name: _ModelRun(model, stages, block.levels) for model in block.models}
    for day, realized in zip(walk(block), block.realized.tolist(), strict=True):
        for run in runs.values():
            run.advance(day, realized)
        stages.end_day()
    tracks = {name: run.track for name, run in runs.items()}
    return BlockResult(tracks, time.process_time() - began)
