"""Nearest neighbours: what followed the days that were most like today (thesis, section 2.2.1)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import field_validator

from corrrisk.dependence.learner import Covariates, Learner, Prediction, Regressor
from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Bools, Floats, read_only
from corrrisk.numerics.jit import jit_sums

_FEWEST_FOR_PRODUCT = 8
"""From this many queries on, a matrix product is the faster way to their distances."""

_QUERIES_AT_ONCE = 256

_PRODUCT_DOUBT = 1e-6
"""A share of the squared norms, far above the product's rounding error. Squared distances this
close to zero, or to that of the last neighbour, are measured directly."""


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

    def train(self, covariates: Covariates, responses: Floats, seed: int) -> Regressor:
        if len(covariates) < self.fewest_examples():
            raise FitError(f"{len(covariates)} rows are too few for {self.neighbors} neighbors")
        count = len(covariates) if self.neighbors == "all" else self.neighbors
        return Neighbors(covariates, _frozen(responses), count, self.weights == "distance")


@dataclass(frozen=True, eq=False)
class Neighbors:
    covariates: Covariates
    responses: Floats
    count: int
    by_distance: bool

    def predict(self, queries: Covariates) -> Prediction:
        values = np.zeros((len(queries), self.responses.shape[1]))
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            batch = slice(first, first + _QUERIES_AT_ONCE)
            squares = self._squared_distances(queries[batch])
            _weigh(squares, self._last_neighbor(squares), self.count, self.by_distance)
            if self.count == len(self.responses):
                values[batch] = squares @ self.responses
            else:
                _average(squares, self.responses, values[batch])
        return Prediction(values)

    def _last_neighbor(self, squares: Floats) -> Floats:
        return np.partition(squares, self.count - 1, axis=1)[:, self.count - 1].copy()

    def _squared_distances(self, queries: Covariates) -> Floats:
        """(queries, rows). The neighbours are the same whichever way they are computed."""
        shape = len(queries), len(self.covariates)
        if len(queries) < _FEWEST_FOR_PRODUCT:
            squares, doubtful = np.empty(shape), np.ones(shape, np.bool_)
        else:
            squares, doubtful = self._estimate(queries)
        known = self.covariates
        blocks = known.correlations, known.extremes, queries.correlations, queries.extremes
        _measure(doubtful, squares, *map(_frozen, blocks))
        return squares

    def _estimate(self, queries: Covariates) -> tuple[Floats, Bools]:
        """Squared distances as |a|^2 + |b|^2 - 2 a.b, and where rounding could matter."""
        known = self.covariates
        own, other = _squared_norms(queries), _squared_norms(known)
        squares = (-2 * queries.correlations) @ known.correlations.T
        squares += (-2 * queries.extremes) @ known.extremes.T
        squares += own[:, None]
        squares += other
        doubt = _PRODUCT_DOUBT * (own + other.max())[:, None]
        last = self._last_neighbor(squares)[:, None]
        return squares, (squares <= doubt) | ((squares >= last - doubt) & (squares <= last + doubt))


def _frozen(array: Floats) -> Floats:
    """One array type, so that each kernel is compiled once."""
    return read_only(np.ascontiguousarray(array, np.float64))


def _squared_norms(covariates: Covariates) -> Floats:
    correlations, extremes = covariates.correlations, covariates.extremes
    norms: Floats = np.vecdot(correlations, correlations) + np.vecdot(extremes, extremes)
    return norms


@jit_sums
def _measure(
    wanted: Bools,
    squares: Floats,
    correlations: Floats,
    extremes: Floats,
    query_correlations: Floats,
    query_extremes: Floats,
) -> None:
    for query in range(len(squares)):
        for row in range(len(correlations)):
            if wanted[query, row]:
                square = 0.0
                for column in range(correlations.shape[1]):
                    step = correlations[row, column] - query_correlations[query, column]
                    square += step * step
                for column in range(extremes.shape[1]):
                    step = extremes[row, column] - query_extremes[query, column]
                    square += step * step
                squares[query, row] = square


@jit_sums
def _weigh(squares: Floats, last: Floats, count: int, by_distance: bool) -> None:
    """Overwrite squared distances with weights that sum to 1: equations 2.16 and 2.18."""
    rows = squares.shape[1]
    for query in range(len(squares)):
        places_for_ties, coincident, total = count, 0, 0.0
        for row in range(rows):
            places_for_ties -= squares[query, row] < last[query]
            coincident += squares[query, row] == 0
        for row in range(rows - 1, -1, -1):
            square, weight = squares[query, row], 0.0
            if square < last[query] or (square == last[query] and places_for_ties > 0):
                places_for_ties -= square == last[query]
                if not by_distance or square == 0:
                    weight = 1.0
                elif coincident == 0:
                    weight = 1.0 / np.sqrt(square)
            squares[query, row] = weight
            total += weight
        for row in range(rows):
            squares[query, row] /= total


@jit_sums
def _average(weights: Floats, responses: Floats, values: Floats) -> None:
    for query in range(len(weights)):
        for row in range(len(responses)):
            weight = weights[query, row]
            if weight != 0:
                for column in range(responses.shape[1]):
                    values[query, column] += weight * responses[row, column]
