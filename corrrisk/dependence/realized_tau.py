"""Tomorrow's correlations from a forecast of the intraday Kendall tau: Mesquita (2024), 5.2.2.

rho = sin(pi tau / 2), pair by pair. The backtest repairs a matrix that is not positive definite.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from corrrisk.data.history import History
from corrrisk.dependence.base import CorrelationFit, CorrelationForecast, CorrelationModel, Evidence
from corrrisk.dependence.copulas.kendall import kendall_matrix
from corrrisk.dependence.tau_learner import TauLearner, filled_taus
from corrrisk.errors import FitError, Note
from corrrisk.marginals.pooled.settings import PooledLearner
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.averages import exponential_mean

_DAILY_STEP = 20
"""The days for which a past day's tau of daily returns is held, as each costs a whole window."""


class RealizedTau(CorrelationModel, PooledLearner):
    """Each pair's Kendall tau between its bars' returns, forecast for tomorrow."""

    uses_margins: ClassVar[bool] = False

    type: Literal["realized_tau"] = "realized_tau"
    """The model's name."""
    forecast: Literal["learner", "zero", "yesterday", "intraday_mean", "daily_mean", "ema"] = (
        "learner"
    )
    """`intraday_mean` is the window's mean tau, and `daily_mean` the tau of its daily returns."""
    decay: float = Field(0.9, ge=0, lt=1)
    """The weight of yesterday's forecast in `ema`, which is also what the learner corrects."""

    @model_validator(mode="after")
    def _keys_are_used(self) -> Self:
        used = {"learner": {"decay", *PooledLearner.model_fields}, "ema": {"decay"}}
        for key, field in type(self).model_fields.items():
            idle = key not in {"forecast", *used.get(self.forecast, ())}
            if idle and getattr(self, key) != field.default:
                raise ValueError(f"forecast {self.forecast} has no use for {key}; remove one")
        return self

    def minimum_rows(self, assets: int) -> int:
        return {"learner": 60, "daily_mean": _DAILY_STEP + 1}.get(self.forecast, 2)

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> "TauFit":
        measures = evidence.history.measures
        if self.reads_bars and np.isnan(measures.pair("kendall")).all():
            raise FitError("no day of the window has an intraday tau")
        if self.forecast != "learner":
            return TauFit(self)
        return TauFit(self, TauLearner.of(self, self.decay, measures, seed))

    @property
    def reads_bars(self) -> bool:
        return self.forecast not in ("zero", "daily_mean")


@dataclass(frozen=True, eq=False)
class TauFit:
    model: RealizedTau
    learner: TauLearner | None = None

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.learner.fit.parameters if self.learner else {}

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        history, notes = evidence.history, self._gaps(evidence.history)
        if self.learner:
            taus = self.learner.forecast(history.measures)
            notes += self.learner.units.gaps(history.measures, history.assets)
            if np.abs(taus).max() > 1:
                notes += (Note("repair", "a predicted tau lies beyond ±1", "the nearer bound"),)
        elif self.model.forecast == "daily_mean":
            taus = _daily_taus(history.returns)
        else:
            taus = self._averages(history)[-1]
        return CorrelationForecast(_matrices(taus[None], len(history.assets))[0], notes)

    def path(self, evidence: Evidence) -> Floats:
        history = evidence.history
        if self.learner:
            taus = self.learner.path(history.measures)
        elif self.model.forecast == "daily_mean":
            stops = range(_DAILY_STEP, len(history), _DAILY_STEP)
            steps = [_daily_taus(history.returns[:stop]) for stop in stops]
            taus = np.repeat(steps, _DAILY_STEP, axis=0)[: len(history) - _DAILY_STEP]
        else:
            taus = self._averages(history)[:-1]
        return _matrices(taus, len(history.assets))

    def _averages(self, history: History) -> Floats:
        """(days, pairs): row t is made at the close of day t."""
        taus = history.measures.pair("kendall")
        match self.model.forecast:
            case "zero":
                return np.zeros(taus.shape)
            case "yesterday":
                return filled_taus(history.measures)
            case "ema":
                return exponential_mean(filled_taus(history.measures), self.model.decay)
        counts = np.cumsum(~np.isnan(taus), axis=0)
        return np.asarray(np.nancumsum(taus, axis=0) / np.maximum(counts, 1))

    def _gaps(self, history: History) -> tuple[Note, ...]:
        if not self.model.reads_bars:
            return ()
        unknown = np.isnan(history.measures.pair("kendall"))
        never = unknown.all(axis=0)
        found = (
            (never, "some pairs have no intraday tau in the window", "a tau of 0 for those days"),
            (unknown[-1] & ~never, "some pairs have no intraday tau on the eve", "earlier days'"),
        )
        return tuple(Note("repair", reason, used) for pairs, reason, used in found if pairs.any())


def _daily_taus(returns: Floats) -> Floats:
    return kendall_matrix(returns)[np.triu_indices(returns.shape[1], 1)]


def _matrices(taus: Floats, assets: int) -> Floats:
    """(days, pairs) to (days, assets, assets)."""
    matrices, (rows, columns) = np.ones((len(taus), assets, assets)), np.triu_indices(assets, 1)
    matrices[:, rows, columns] = matrices[:, columns, rows] = np.sin(np.pi / 2 * taus.clip(-1, 1))
    return matrices
