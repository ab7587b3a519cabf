"""Nearest neighbours: what followed the days that were most like today (thesis, section 2.2.1)."""

from typing import Literal

import numpy as np
from pydantic import field_validator

from corrrisk.dependence.base import CorrelationFit, Evidence
from corrrisk.dependence.footprint import DOUBLE, Footprint, pair_count
from corrrisk.dependence.knn_windows import WindowFit
from corrrisk.dependence.learner import Covariates, Learner, Regressor
from corrrisk.dependence.neighbors import Neighbors, Weighing, frozen
from corrrisk.dependence.sketch import WIDTHS, Sketch
from corrrisk.dependence.window_blocks import WindowBlocks
from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats

_LEAST_SAVING = 4
"""Blocks cost more arithmetic than the table, so they must be this many times smaller."""
_SMALL_TABLE = 2**23
"""A table of so many values is no burden, and answers the many queries of a path much sooner."""


class Knn(Learner):
    """The average of the responses whose covariates are nearest, in Euclidean distance."""

    type: Literal["knn"] = "knn"
    """The model's name."""

    neighbors: int | Literal["all"] = 100
    """How many past days are averaged, or `all`. Of days equally far, the later are taken."""

    weights: Literal["uniform", "distance"] = "uniform"
    """Equal weights, or the inverse of the distance. With `distance`, neighbours at distance zero
    share all the weight."""

    @field_validator("neighbors", mode="before")
    @classmethod
    def _count_or_all(cls, value: object) -> object:
        counts = isinstance(value, int | np.integer) and not isinstance(value, bool) and value >= 1
        if not counts and value != "all":
            raise ValueError("give a whole number of at least 1, or the word all")
        return value

    def fewest_examples(self) -> int:
        return 1 if self.neighbors == "all" else self.neighbors

    def train(self, covariates: Covariates, responses: Floats, seed: int) -> Neighbors:
        if len(covariates) < self.fewest_examples():
            raise FitError(f"{len(covariates)} rows are too few for {self.neighbors} neighbors")
        count = len(covariates) if self.neighbors == "all" else self.neighbors
        return Neighbors(covariates, frozen(responses), Weighing(count, self.weights == "distance"))

    def retrain(
        self,
        covariates: Covariates,
        responses: Floats,
        seed: int,
        earlier: Regressor | None,
        dropped: int,
    ) -> Regressor:
        """A sketch pays when queries come one by one, and is moved on rather than made anew."""
        trained, table = self.train(covariates, responses, seed), frozen(covariates.correlations)
        if self.neighbors == "all" or table.shape[1] not in WIDTHS:
            return trained
        old = earlier.sketch if isinstance(earlier, Neighbors) else None
        sketch = old.moved(table, dropped) if old else Sketch.of(table)
        return Neighbors(covariates, trained.responses, trained.weighing, sketch)

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> CorrelationFit:
        """The two routes agree up to rounding. The shape of the problem picks one."""
        history = evidence.history
        if not self._by_blocks(*history.returns.shape):
            return super().fit(evidence, previous, seed)
        self.require_rows(history)
        count = None if self.neighbors == "all" else self.neighbors
        factor = self.extremes_factor(history)
        return WindowFit(self, self._blocks, count, self.weights == "distance", history, factor)

    def footprint(self, rows: int, assets: int) -> Footprint:
        if not self._by_blocks(rows, assets):
            return super().footprint(rows, assets)
        table = DOUBLE * rows * (self._blocks.depth + 1) * assets
        return super().footprint(0, assets) + Footprint(table, table)

    def path_footprint(self, rows: int, assets: int) -> Footprint:
        return (
            Footprint() if self._by_blocks(rows, assets) else super().path_footprint(rows, assets)
        )

    @property
    def _blocks(self) -> WindowBlocks:
        return WindowBlocks(self.statistic)

    def _by_blocks(self, rows: int, assets: int) -> bool:
        pairs = pair_count(assets)
        return rows * pairs > _SMALL_TABLE and _LEAST_SAVING * self._blocks.depth * assets <= pairs
