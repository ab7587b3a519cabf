"""Tomorrow's correlations are those of the last `lookback` days."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from corrrisk.dependence.base import CorrelationFit, CorrelationForecast, Evidence
from corrrisk.dependence.proxies import SHORTEST_LOOKBACK, ProxyModel
from corrrisk.numerics.arrays import Floats


class MovingWindow(ProxyModel):
    """The sample correlations of the latest window. Nothing is estimated."""

    type: Literal["moving_window"] = "moving_window"
    """The model's name."""

    lookback: int = Field(default=60, ge=SHORTEST_LOOKBACK)
    """The days in the window. With no more days than assets, Pearson's matrix is singular."""

    def minimum_rows(self, assets: int) -> int:
        # One row more than the window, so that the path has a day.
        return self.lookback + 1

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
        """For each day after the first window, the window that ends the day before."""
        history = evidence.history
        return self.model.matrices(history.rolling(self.model.statistic)[:-1], len(history.assets))
