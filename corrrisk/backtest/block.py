"""Forecasting the days of one block. Nothing is fitted twice."""

import math
import time
from collections.abc import Hashable

from corrrisk.backtest.correlation_stage import CorrelationStage
from corrrisk.backtest.day import Day, walk
from corrrisk.backtest.marginal_stage import MarginalStage
from corrrisk.backtest.plan import Block
from corrrisk.backtest.records import BlockResult, Estimate, Forecast, Track
from corrrisk.errors import Note
from corrrisk.marginals.marginal import Marginal
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.base import Correlations, Method, Outlook
from corrrisk.risk.laws import Shifted, expected_shortfall, value_at_risk
from corrrisk.spec.models import JointModel, Model


def fit_keys(model: Model) -> dict[str, Hashable]:
    """For each part of a model, a key that is equal where two models share that part's fits."""
    keys: dict[str, Hashable] = {}
    if model.joint:
        keys["marginal"] = (model.schedule, model.joint.marginal)
        keys["correlation"] = (model.schedule, _correlation_key(model.joint))
    return keys | {"method": model.name}


def _correlation_key(joint: JointModel) -> Hashable:
    return joint if joint.correlation.uses_margins else joint.correlation


class _SharedStages:
    """The block's marginal and correlation stages. Each moves on once a day, when first asked."""

    def __init__(self) -> None:
        self._marginals: dict[Marginal, MarginalStage] = {}
        self._correlations: dict[Hashable, CorrelationStage] = {}
        self._margins: dict[Marginal, tuple[Margins, tuple[Note, ...]]] = {}
        self._matrices: dict[Hashable, tuple[Correlations, tuple[Note, ...]]] = {}

    def add(self, joint: JointModel) -> dict[str, list[Estimate]]:
        """Set up a model's stages, and return the lists in which their estimates will gather."""
        marginal = self._marginals.setdefault(joint.marginal, MarginalStage(joint.marginal))
        correlation = self._correlations.setdefault(
            _correlation_key(joint), CorrelationStage(joint.correlation)
        )
        return {"marginal": marginal.estimates, "correlation": correlation.estimates}

    def end_day(self) -> None:
        self._margins.clear()
        self._matrices.clear()

    def today(
        self, joint: JointModel, day: Day
    ) -> tuple[tuple[Margins, Correlations], tuple[Note, ...]]:
        if joint.marginal not in self._margins:
            self._margins[joint.marginal] = self._marginals[joint.marginal].advance(day)
        margins, marginal_notes = self._margins[joint.marginal]
        key = _correlation_key(joint)
        if key not in self._matrices:
            given = margins if joint.correlation.uses_margins else None
            self._matrices[key] = self._correlations[key].advance(day, given)
        correlations, correlation_notes = self._matrices[key]
        return (margins, correlations), marginal_notes + correlation_notes


class _ModelRun:
    def __init__(self, model: Model, stages: _SharedStages, levels: Floats) -> None:
        self._model, self._stages, self._levels = model, stages, levels
        self._method: Method = model.method
        shared = stages.add(model.joint) if model.joint else {}
        self.track = Track([], shared | {"method": []})

    def advance(self, day: Day, realized: float) -> None:
        model = self._model
        joint, notes = self._stages.today(model.joint, day) if model.joint else (None, ())
        outlook = Outlook(day.history.returns[-day.window :], day.weights, joint)
        if day.refit:
            self._method = model.method.fit(outlook)
            if estimates := model.method.estimates(self._method):
                self.track.estimates["method"].append(Estimate(day.date, "", estimates))
        forecast = self._method.forecast(outlook)
        law = Shifted(forecast.law, day.cash_return)
        self.track.forecasts.append(
            Forecast(
                date=day.date,
                realized=realized,
                var=value_at_risk(law, self._levels),
                es=expected_shortfall(law, self._levels),
                mean=law.mean,
                sigma=law.sigma,
                pit=law.cdf(realized),
                mean_correlation=joint[1].average if joint else math.nan,
                notes=day.notes + notes + forecast.notes,
            )
        )


def run_block(block: Block) -> BlockResult:
    began = time.process_time()
    stages = _SharedStages()
    runs = {model.name: _ModelRun(model, stages, block.levels) for model in block.models}
    for day, outcome in zip(walk(block), block.returns[block.lead :], strict=True):
        realized = float(block.weights @ outcome)
        for run in runs.values():
            run.advance(day, realized)
        stages.end_day()
    tracks = {name: run.track for name, run in runs.items()}
    return BlockResult(tracks, time.process_time() - began)
