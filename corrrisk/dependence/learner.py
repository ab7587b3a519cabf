"""Correlation forecasting as supervised learning: section 2.3 of the thesis.

The covariates are the window correlations of day t - 1 and that day's smallest and largest
return. The responses are the window correlations of day t. A learner supplies only `train`.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import Any, ClassVar, Literal, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from corrrisk.data.history import History
from corrrisk.dependence.base import CorrelationFit, CorrelationForecast, Evidence
from corrrisk.dependence.footprint import DOUBLE, Footprint, pair_count
from corrrisk.dependence.proxies import ProxyModel
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats, Ints, read_only
from corrrisk.numerics.jit import jit

FOLDS = 5
_PERCENT = 100.0
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Covariates:
    """A (rows, columns) table, kept in two blocks so that the large one is never copied."""

    correlations: Floats
    extremes: Floats

    def __len__(self) -> int:
        return len(self.correlations)

    def __getitem__(self, rows: slice | Ints) -> "Covariates":
        return Covariates(self.correlations[rows], self.extremes[rows])

    def joined(self, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """A copy in one block."""
        blocks = np.concatenate([self.correlations, self.extremes], axis=1, dtype=dtype)
        return np.ascontiguousarray(blocks)


@dataclass(frozen=True, eq=False)
class Prediction:
    """(queries, responses) values, and what went amiss on the way to them."""

    values: Floats
    notes: tuple[Note, ...] = ()


class Regressor(Protocol):
    """A trained learner. A query's answer does not depend on the queries that come with it."""

    def predict(self, queries: Covariates) -> Prediction: ...


@dataclass(frozen=True)
class _DailyExtremes:
    """A window statistic: each day's smallest and largest return."""

    lookback: ClassVar[int] = 1

    def compute(self, returns: Floats) -> Floats:
        extremes = np.empty((len(returns), 2))
        _fill_extremes(returns, extremes)
        return extremes


@jit
def _fill_extremes(returns: Floats, extremes: Floats) -> None:
    for day in range(len(returns)):
        low = high = returns[day, 0]
        for asset in range(1, returns.shape[1]):
            low, high = min(low, returns[day, asset]), max(high, returns[day, asset])
        extremes[day, 0], extremes[day, 1] = low, high


class Learner(ProxyModel):
    """The keys and the logic that the learned models share."""

    extremes: Literal["percent", "standardized", "none"] = "percent"
    """How the day's smallest and largest return join the covariates: in percent, as in the thesis;
    divided by the standard deviation of all returns in the estimation window; or not at all."""

    leaner: ClassVar[str] = "correlation: knn with a short lookback, or dcc"

    @abstractmethod
    def train(self, covariates: Covariates, responses: Floats, seed: int) -> Regressor:
        """Learn finite (rows, responses) from their covariates, or raise `FitError`."""

    def retrain(
        self,
        covariates: Covariates,
        responses: Floats,
        seed: int,
        earlier: Regressor | None,
        dropped: int,
    ) -> Regressor:
        """As `train`, for daily use. The rows of `earlier` began `dropped` rows sooner."""
        return self.train(covariates, responses, seed)

    def fewest_examples(self) -> int:
        """The smallest number of rows that `train` needs."""
        return 2

    def training_footprint(self, rows: int, covariates: int, responses: int) -> Footprint:
        """Of `train` and `predict`, beyond the tables that they are given."""
        return Footprint()

    def footprint(self, rows: int, assets: int) -> Footprint:
        # The table is copied when it grows, and yesterday's fit lives until today's is made.
        pairs = pair_count(assets)
        table, own = DOUBLE * rows * pairs, self.training_footprint(rows, pairs, pairs)
        growing = Footprint(table + own.held, table + own.peak)
        return super().footprint(rows, assets) + growing

    def path_footprint(self, rows: int, assets: int) -> Footprint:
        pairs, kept = pair_count(assets), rows * (FOLDS - 1) // FOLDS
        fold = 2 * DOUBLE * kept * pairs + self.training_footprint(kept, pairs, pairs).peak
        path = DOUBLE * rows * assets**2
        return Footprint(path, max(path, fold))

    def minimum_rows(self, assets: int) -> int:
        # Enough to train without a fold and the gaps on its two sides.
        outside_fold = self.fewest_examples() + 2 * self.lookback
        return self.lookback + ceil(outside_fold * FOLDS / (FOLDS - 1))

    def extremes_factor(self, history: History) -> float:
        """What the extreme returns are multiplied by, for a fit on this history."""
        if self.extremes != "standardized":
            return _PERCENT
        deviation = float(history.returns.std())
        if deviation == 0:
            raise FitError("no return varies, so the extreme returns cannot be standardized")
        return 1 / deviation

    def daily_extremes(self, history: History, factor: float, first: int = 0) -> Floats:
        """(windows, 2 or 0): of the last day of each window from the `first` on."""
        extremes = history.rolling(_DailyExtremes())[self.lookback - 1 :][first:]
        return np.empty((len(extremes), 0)) if self.extremes == "none" else factor * extremes

    def covariates(self, history: History, factor: float, first: int = 0) -> Covariates:
        """One row for each window from the `first` on; it predicts the window a day later."""
        correlations = history.rolling(self.statistic)[first:]
        return Covariates(correlations, self.daily_extremes(history, factor, first))

    def require_rows(self, history: History) -> None:
        needed = self.minimum_rows(len(history.assets))
        if len(history) < needed:
            raise FitError(f"the model needs {needed} rows, and the window has {len(history)}")

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> CorrelationFit:
        history = evidence.history
        self.require_rows(history)
        factor = self.extremes_factor(history)
        windows = self.covariates(history, factor)
        covariates, responses = windows[:-1], windows.correlations[1:]
        earlier, dropped = None, 0
        if isinstance(previous, LearnerFit):
            earlier, dropped = previous.regressor, history.first_row - previous.history.first_row
        regressor = self.retrain(covariates, responses, seed, earlier, dropped)
        return LearnerFit(self, history, windows, regressor, factor, seed)


@dataclass(frozen=True, eq=False)
class LearnerFit:
    """A training set and its regressor. Between refits only the query moves."""

    model: Learner
    history: History
    windows: Covariates
    """Of that history. Each one's response is the next one's correlations."""
    regressor: Regressor
    extremes_factor: float
    seed: int

    @property
    def responses(self) -> Floats:
        return self.windows.correlations[1:]

    @property
    def parameters(self) -> Mapping[str, float]:
        return {}

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        model, history = self.model, evidence.history
        if history is self.history:
            query = self.windows[-1:]
        else:
            query = model.covariates(history, self.extremes_factor, first=-1)
        prediction = _bounded(self.regressor.predict(query))
        matrix = model.matrices(prediction.values, len(history.assets))[0]
        return CorrelationForecast(matrix, prediction.notes + model.flat_notes(history))

    def path(self, evidence: Evidence) -> Floats:
        """A matrix for each day after the first window.

        A learner all but remembers its training responses, which hold their own day's returns.
        So the days of the estimation sample are cross-fitted; later days get their forecast.
        """
        first = len(self.responses)
        later = self.model.covariates(evidence.history, self.extremes_factor, first)[:-1]
        if len(later) == 0:
            return self._cross_fitted
        return np.concatenate([self._cross_fitted, self._matrices(self.regressor, later)])

    @cached_property
    def _cross_fitted(self) -> Floats:
        parts = folds(len(self.responses), self.model.lookback)
        return read_only(np.concatenate([self._held_out(*part) for part in parts]))

    def _held_out(self, fold: slice, kept: Ints) -> Floats:
        regressor = self.model.train(self.windows[kept], self.responses[kept], self.seed)
        return self._matrices(regressor, self.windows[fold])

    def _matrices(self, regressor: Regressor, queries: Covariates) -> Floats:
        predicted = _bounded(regressor.predict(queries)).values
        return self.model.matrices(predicted, len(self.history.assets))


def folds(examples: int, gap: int) -> Iterator[tuple[slice, Ints]]:
    """Each fold, and the rows to train on for it.

    Windows overlap: the `gap` rows on either side share returns with the fold.
    """
    rows = np.arange(examples)
    for first, stop in pairwise(examples * fold // FOLDS for fold in range(FOLDS + 1)):
        yield slice(first, stop), rows[(rows < first - gap) | (rows >= stop + gap)]


def _bounded(prediction: Prediction) -> Prediction:
    """Regressors that extrapolate can leave [-1, 1], where `tau_to_rho` would fold them back."""
    notes, largest = prediction.notes, np.abs(prediction.values).max()
    if largest <= 1:
        return prediction
    if largest > 1 + _ROUNDING:
        notes += (Note("repair", "a predicted correlation is outside [-1, 1]", "the nearer bound"),)
    return Prediction(prediction.values.clip(-1, 1), notes)
