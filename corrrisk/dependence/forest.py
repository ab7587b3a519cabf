"""A random forest of regression trees (thesis, section 2.2.2), grown only where it is asked.

A forest that is refitted daily answers one query, which needs one branch of each tree. Training
therefore only sorts the covariates, and `predict` grows the branches that hold a query. A node's
random draws follow from the seed, the tree and the way to the node, so every query meets the
same forest.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.dependence.footprint import Footprint
from corrrisk.dependence.forest_kernel import Rules, TrainingSet, Workspace, grow
from corrrisk.dependence.forest_order import SortedTable
from corrrisk.dependence.learner import Covariates, Learner, Prediction, Regressor
from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats, read_only
from corrrisk.numerics.lanes import SINGLES


class RandomForest(Learner):
    """The mean of fully grown trees, each of which predicts all the pairs at once."""

    type: Literal["random_forest"] = "random_forest"
    """The model's name."""

    trees: int = Field(default=100, ge=1, strict=True)
    """The number of trees."""

    max_features: float = Field(default=1 / 3, gt=0, le=1, strict=True)
    """The share of the covariates that each split tries; at least one is tried."""

    min_samples_leaf: int = Field(default=1, ge=1, strict=True)
    """The fewest distinct days in a leaf."""

    criterion: Literal["projected", "exact"] = "projected"
    """Splits minimise the squared error of 16 random combinations of the pairs (of the pairs
    themselves, if there are no more than 16), or, far more slowly, of all the pairs. Leaves
    average all the pairs either way."""

    bootstrap: bool = True
    """Grow each tree on days drawn with replacement, rather than on all days."""

    def fewest_examples(self) -> int:
        return 2 * self.min_samples_leaf

    def training_footprint(self, rows: int, covariates: int, responses: int) -> Footprint:
        # Single-precision values with their 16-bit order and ranks, and a copy to sort or centre.
        exact = 8 * rows * responses if self.criterion == "exact" else 0
        return Footprint(8 * rows * covariates, max(2 * rows * covariates, exact))

    def train(self, covariates: Covariates, responses: Floats, seed: int) -> Regressor:
        if len(covariates) == 0:
            raise FitError("a forest cannot be trained on no rows")
        return self._plant(SortedTable.of(covariates.joined(np.float32)), responses, seed)

    def retrain(
        self,
        covariates: Covariates,
        responses: Floats,
        seed: int,
        earlier: Regressor | None,
        dropped: int,
    ) -> Regressor:
        if not isinstance(earlier, Forest):
            return self.train(covariates, responses, seed)
        return self._plant(
            earlier.table.moved(covariates.joined(np.float32), dropped), responses, seed
        )

    def _plant(self, table: SortedTable, responses: Floats, seed: int) -> "Forest":
        responses = read_only(np.ascontiguousarray(responses, np.float64))
        targets = responses if self.criterion == "exact" else _project(responses, seed)
        return Forest(self, table, targets, responses, seed)


def _project(responses: Floats, seed: int) -> Floats:
    """(rows, at most 16), with about the same distances between rows, up to a factor."""
    if responses.shape[1] <= SINGLES:
        return responses
    directions = np.random.default_rng(seed).standard_normal((responses.shape[1], SINGLES))
    # Orthogonal directions distort less, above all when there are few more pairs than directions.
    projected: Floats = responses @ np.linalg.qr(directions).Q
    return read_only(projected)


@dataclass(frozen=True, eq=False)
class Forest:
    model: RandomForest
    table: SortedTable
    targets: Floats
    responses: Floats
    seed: int

    def predict(self, queries: Covariates) -> Prediction:
        model, table = self.model, self.table
        training = TrainingSet(table.values, table.order, table.ranks, self.targets, self.responses)
        tried = max(1, int(model.max_features * training.values.shape[1]))
        rules = Rules(tried, model.min_samples_leaf, model.criterion == "exact")
        work, points = Workspace.sized(training, rules, len(queries)), queries.joined(np.float32)
        sums = np.zeros((len(queries), training.responses.shape[1]))
        for tree in range(model.trees if len(queries) else 0):
            grow(training, rules, *self.draw(tree), points, work, sums)
        return Prediction(sums / model.trees)

    def draw(self, tree: int) -> tuple[Floats, np.uint64]:
        """How often each row is in this tree's sample, and the key of its root's randomness."""
        random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(tree,)))
        key, rows = np.uint64(random.bit_generator.random_raw()), len(self.responses)
        if not self.model.bootstrap:
            return np.ones(rows), key
        return np.bincount(random.integers(rows, size=rows), minlength=rows).astype(np.float64), key
