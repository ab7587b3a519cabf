"""Nearest neighbours from the windows themselves: the forecasts of `LearnerFit`, without its table.

Distances come from the windows' blocks. Close calls are measured just as the table would have
them, so the neighbours are the same, ties included. Their blocks also give the mean response.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from corrrisk.data.history import History
from corrrisk.dependence.base import CorrelationForecast, Evidence
from corrrisk.dependence.learner import Covariates, Learner, folds
from corrrisk.dependence.neighbors import PRODUCT_DOUBT, Weighing, exact_squares
from corrrisk.dependence.pieces import Piece, joined
from corrrisk.dependence.window_blocks import WindowBlocks
from corrrisk.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class _Choice:
    """Windows, by their first rows, and their weights."""

    starts: Ints
    weights: Floats


@dataclass(frozen=True, eq=False)
class WindowFit:
    model: Learner
    blocks: WindowBlocks
    neighbors: int | None
    """None stands for all."""
    by_distance: bool
    sample: History
    extremes_factor: float
    _chosen: dict[int, _Choice] = field(default_factory=dict, repr=False)
    """For the sample's days, which a path asks for again and again."""

    @property
    def parameters(self) -> Mapping[str, float]:
        return {}

    @property
    def _examples(self) -> int:
        """The sample's windows that another follows."""
        return len(self.sample) - self.model.lookback

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        history = evidence.history
        choice = self._choose(history, len(history) - self.model.lookback)
        return CorrelationForecast(self._matrix(choice), self.model.flat_notes(history))

    def path(self, evidence: Evidence) -> Floats:
        return joined(self.pieces(evidence))

    def pieces(self, evidence: Evidence) -> Iterator[Piece]:
        """Cross-fitted, as in `LearnerFit.path`."""
        days = len(evidence.history) - self.model.lookback
        for fold, kept in folds(self._examples, self.model.lookback):
            for day in range(fold.start, fold.stop):
                if day not in self._chosen:
                    self._chosen[day] = self._choose(self.sample, day, kept)
                yield Piece(self._matrix(self._chosen[day])[None], days - day)
        for day in range(self._examples, days):
            yield Piece(self._matrix(self._choose(evidence.history, day))[None], days - day)

    def _choose(self, history: History, query: int, kept: Ints | None = None) -> _Choice:
        """The neighbours of the window that starts on row `query`, among the examples `kept`."""
        extremes = self.model.daily_extremes(history, self.extremes_factor)
        squares = self.blocks.squared_distances(history, query, self._examples)
        for column in extremes.T:
            squares += np.square(column[: self._examples] - column[query])
        starts = np.arange(self._examples) if kept is None else kept
        squares = squares if kept is None else squares[kept]
        weighing = Weighing(self.neighbors or len(starts), self.by_distance)
        last = float(weighing.last(squares[None])[0])
        # The second term is the order of a matrix's sum of squares.
        doubt = PRODUCT_DOUBT * (last + len(history.assets) ** 2 / self.blocks.depth)
        near = np.flatnonzero(squares <= last + doubt)
        starts, squares = starts[near], squares[near]
        if len(near) == weighing.count and not self.by_distance:
            return _Choice(starts, np.full(len(near), 1 / len(near)))

        def covariates(start: int) -> Covariates:
            window = history.returns[start : start + self.model.lookback]
            return Covariates(self.model.statistic.compute(window), extremes[start : start + 1])

        own = covariates(query)
        for index in np.flatnonzero((squares >= last - doubt) | (squares <= doubt)):
            squares[index] = exact_squares(covariates(starts[index]), own)[0, 0]
        weights = weighing.weights(squares[None])[0]
        return _Choice(starts[weights > 0], weights[weights > 0])

    def _matrix(self, choice: _Choice) -> Floats:
        """The mean of the windows that follow the chosen ones."""
        mean = self.blocks.average(self.sample.returns, choice.starts + 1, choice.weights)
        matrix = self.model.linear(np.clip(mean, -1, 1, out=mean))
        np.fill_diagonal(matrix, 1.0)
        return matrix
