"""Forecasting the days of one block."""

import math
import time
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from corrrisk.backtest.day import ROUNDING, Day, walk
from corrrisk.backtest.plan import TOMORROW, Block
from corrrisk.backtest.realized import measures_forecast
from corrrisk.backtest.records import BlockResult, Estimate, Forecast, Track
from corrrisk.backtest.stages import Assembly, SharedStages
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.attribution import ByScenario, Linear, recent_covariances
from corrrisk.risk.base import Method, RiskForecast
from corrrisk.risk.blending import SKETCH
from corrrisk.risk.historical import Historical
from corrrisk.risk.horizons import Paths, root_of_time
from corrrisk.risk.laws import ReturnLaw, Scaled, Scenarios, expected_shortfall, value_at_risk
from corrrisk.risk.outlook import Outlook
from corrrisk.spec.models import Model

_RISKLESS = RiskForecast(Scenarios(np.zeros(1)), ByScenario(lambda: np.zeros((1, 0))))


class _ModelRun:
    def __init__(self, model: Model, stages: SharedStages, block: Block, book: int) -> None:
        self._model, self._stages, self._block = model, stages, block
        owner = "" if model.knows_assets else f" of portfolio {book}"
        self._keys = {part: key + owner for part, key in model.parts().items()}
        self._levels = np.array(block.risk.levels)
        self._method: Method = model.method
        self._estimates: list[Estimate] = []
        self._forecasts: list[Forecast] = []
        self._contributions: dict[tuple[int, float, str], tuple[float, float]] = {}

    def track(self) -> Track:
        shared = {part: self._stages.estimates(key) for part, key in self._keys.items()}
        return Track(self._forecasts, shared | {"method": self._estimates}, self._contributions)

    def advance(self, day: Day, outcomes: Floats) -> None:
        horizons = self._block.risk.horizons
        forecasts: Mapping[int, RiskForecast] = dict.fromkeys(horizons, _RISKLESS)
        notes, correlation, asset_var = day.notes, math.nan, {}
        variances: list[float] = []
        taus: list[float] = []
        if day.hedged:
            forecasts = self._hedged(day)
        elif day.history.assets:
            outlook, joint_notes = self._outlook(day)
            one_day = self._one_day(day, outlook)
            forecasts = self._over_horizons(self._method, one_day, outlook)
            notes += joint_notes + one_day.notes
            correlation = outlook.mean_correlation
            if self._block.measures is not None:
                variances, taus = measures_forecast(outlook.joint, day, self._block.assets)
            if self._block.risk.per_asset and self._model.knows_assets:
                by_asset = self._method.asset_var(outlook, self._levels).T.tolist()
                asset_var = dict(zip(day.history.assets, by_asset, strict=True))
        for horizon, realized in zip(horizons, outcomes.tolist(), strict=True):
            forecast, cash = forecasts[horizon], day.cash_returns(horizon, self._block.compounded)
            law = Scaled(forecast.law, shift=sum(cash.values()))
            if day.hedged and abs(realized - law.mean) < ROUNDING:
                realized = law.mean  # A rounding error is no breach.
            first = horizon == horizons[0]  # It carries what belongs to the day as a whole.
            self._forecasts.append(
                Forecast(
                    date=day.date,
                    horizon=horizon,
                    realized=realized,
                    var=value_at_risk(law, self._levels).tolist(),
                    es=expected_shortfall(law, self._levels).tolist(),
                    var_se=forecast.var_error(self._levels).tolist() if forecast.var_error else [],
                    mean=law.mean,
                    sigma=law.sigma,
                    pit=law.cdf(realized) if math.isfinite(realized) else math.nan,
                    mean_correlation=correlation if first else math.nan,
                    asset_var=asset_var if first else {},
                    sketch=_sketch(law) if self._model.sketched else [],
                    notes=notes if first else (),
                    variances=variances if first else [],
                    taus=taus if first else [],
                )
            )
            if day.date == TOMORROW:
                self._attribute(day, horizon, forecast, cash)

    def _outlook(self, day: Day) -> tuple[Outlook, tuple[Note, ...]]:
        window, seed = day.history.returns[-day.window :], day.seed(self._model.method)
        if self._model.joint is None:
            return Outlook(window, day.weights, seed), ()
        assembly = Assembly(self._stages, self._keys, self._model.joint)
        return Outlook(window, day.weights, seed, assembly.joint(day)), assembly.notes

    def _one_day(self, day: Day, outlook: Outlook) -> RiskForecast:
        if day.refit:
            self._method = self._model.method.fit(outlook)
            if estimates := self._model.method.estimates(self._method):
                self._estimates.append(Estimate(day.date, "", estimates))
        return self._method.forecast(outlook)

    def _hedged(self, day: Day) -> Mapping[int, RiskForecast]:
        """No model is fitted. Compounding can undo a daily hedge, which resampled days show."""
        method = Historical()
        outlook = Outlook(day.history.returns[-day.window :], day.weights, day.seed(method))
        forecasts = self._over_horizons(method, method.forecast(outlook), outlook)
        return {horizon: _without_rounding(each, day) for horizon, each in forecasts.items()}

    def _over_horizons(
        self, method: Method, one_day: RiskForecast, outlook: Outlook
    ) -> Mapping[int, RiskForecast]:
        longer = [horizon for horizon in self._block.risk.horizons if horizon > 1]
        if not longer or self._model.scaling == "sqrt_time":
            return {1: one_day} | {horizon: root_of_time(one_day, horizon) for horizon in longer}
        paths = Paths(method, outlook, self._block.risk.paths, self._block.compounded)
        return {1: one_day, **paths.forecasts(longer)}

    def _attribute(
        self, day: Day, horizon: int, forecast: RiskForecast, cash: Mapping[str, float]
    ) -> None:
        attribution = forecast.attribution
        if not self._model.knows_assets and day.history.assets and not day.hedged:
            covariances = recent_covariances(day.history.returns, day.weights)
            attribution = Linear(np.zeros(len(covariances)), covariances)
        for level in self._block.risk.levels:
            at, below = attribution.parts(forecast.law, 1 - level)
            for asset, var, es in zip(day.history.assets, -at, -below, strict=True):
                self._contributions[horizon, level, asset] = var, es
            for asset, gain in cash.items():
                self._contributions[horizon, level, asset] = -gain, -gain


def _without_rounding(forecast: RiskForecast, day: Day) -> RiskForecast:
    if forecast.law.sigma > ROUNDING:
        return forecast
    gain = forecast.law.mean if abs(forecast.law.mean) > ROUNDING else 0.0
    shared = Linear(np.zeros(len(day.weights)), np.abs(day.weights))
    return RiskForecast(Scenarios(np.array([gain])), shared)


def _sketch(law: ReturnLaw) -> list[list[float]]:
    return [law.quantile(SKETCH).tolist(), law.tail_mean(SKETCH).tolist()]


def run_together(blocks: Sequence[Block]) -> list[BlockResult]:
    """Blocks of the same days for several portfolios. Those that see the same share their fits."""
    groups: dict[Hashable, list[int]] = {}
    for index, block in enumerate(blocks):
        days = walk(block) if len(blocks) > 1 else ()
        seen = tuple((day.history.assets, day.history.first_row, day.refit) for day in days)
        groups.setdefault(seen, []).append(index)
    results: dict[int, BlockResult] = {}
    for indices in groups.values():
        results |= zip(indices, _run([blocks[index] for index in indices]), strict=True)
    return [results[index] for index in range(len(blocks))]


def _run(blocks: Sequence[Block]) -> list[BlockResult]:
    began, stages = time.process_time(), SharedStages()
    books = [
        {model.name: _ModelRun(model, stages, block, book) for model in block.models}
        for book, block in enumerate(blocks)
    ]
    for index, days in enumerate(zip(*map(walk, blocks), strict=True)):
        for block, day, runs in zip(blocks, days, books, strict=True):
            for run in runs.values():
                run.advance(day, block.realized[index])
        stages.end_day()
    seconds = (time.process_time() - began) / len(blocks)
    return [
        BlockResult({name: run.track() for name, run in runs.items()}, seconds) for runs in books
    ]
