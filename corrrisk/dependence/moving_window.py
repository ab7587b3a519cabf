"""Tomorrow's correlations are those of the last `lookback` days."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from corrrisk.data.history import History
from corrrisk.dependence.base import CorrelationFit, CorrelationForecast, Evidence
from corrrisk.dependence.footprint import DOUBLE, Footprint, pair_count
from corrrisk.dependence.pieces import Piece, joined, spans
from corrrisk.dependence.proxies import SHORTEST_LOOKBACK, ProxyModel
from corrrisk.numerics.arrays import Floats

_LARGEST_TABLE = 2**23
"""Up to so many values, the past windows are kept from day to day rather than made again."""
_WINDOWS_AT_ONCE = 32
"""Rank correlations slide from one window to the next, so the first of a run costs the most."""


class MovingWindow(ProxyModel):
    """The sample correlations of the latest window. Nothing is estimated."""

    type: Literal["moving_window"] = "moving_window"
    """The model's name."""

    lookback: int = Field(default=60, ge=SHORTEST_LOOKBACK)
    """The days in the window. With no more days than assets, Pearson's matrix is singular."""

    def minimum_rows(self, assets: int) -> int:
        # One row more than the window, so that the path has a day.
        return self.lookback + 1

    def path_footprint(self, rows: int, assets: int) -> Footprint:
        table = DOUBLE * min(rows * pair_count(assets), _LARGEST_TABLE)
        return Footprint(table, table)

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> CorrelationFit:
        return MovingWindowFit(self)


@dataclass(frozen=True)
class MovingWindowFit:
    model: MovingWindow

    @property
    def parameters(self) -> Mapping[str, float]:
        return {}

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        model, history = self.model, evidence.history
        latest = model.statistic.compute(history.returns[-model.lookback :])
        matrix = model.matrices(latest, len(history.assets))[0]
        return CorrelationForecast(matrix, model.flat_notes(history))

    def path(self, evidence: Evidence) -> Floats:
        return joined(self.pieces(evidence))

    def pieces(self, evidence: Evidence) -> Iterator[Piece]:
        """For each day after the first window, the window that ends the day before."""
        history = evidence.history
        assets, left = len(history.assets), len(history) - self.model.lookback
        for table in self._tables(history):
            for span in spans(len(table), assets):
                yield Piece(self.model.matrices(table[span], assets), left - span.start)
            left -= len(table)

    def _tables(self, history: History) -> Iterator[Floats]:
        statistic, past = self.model.statistic, history.returns[:-1]
        if len(history) * pair_count(len(history.assets)) <= _LARGEST_TABLE:
            yield history.rolling(statistic)[:-1]
            return
        for first in range(0, len(history) - statistic.lookback, _WINDOWS_AT_ONCE):
            yield statistic.compute(past[first : first + _WINDOWS_AT_ONCE + statistic.lookback - 1])
