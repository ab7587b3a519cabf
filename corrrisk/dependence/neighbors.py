"""Finding, weighing and averaging the nearest rows of a table."""

from dataclasses import dataclass

import numpy as np

from corrrisk.dependence.learner import Covariates, Prediction
from corrrisk.dependence.sketch import Sketch
from corrrisk.numerics.arrays import Bools, Floats, Ints, read_only
from corrrisk.numerics.jit import jit, jit_sums

_FEWEST_FOR_PRODUCT = 8
"""From this many queries on, a matrix product is the faster way to their distances."""

_QUERIES_AT_ONCE = 256

PRODUCT_DOUBT = 1e-6
"""A share of the squared norms, far above the product's rounding error. Squared distances this
close to zero, or to that of the last neighbour, are measured directly."""


@dataclass(frozen=True)
class Weighing:
    count: int
    by_distance: bool

    def last(self, squares: Floats) -> Floats:
        """Of (queries, rows) squared distances, that of each query's last neighbour."""
        return np.partition(squares, self.count - 1, axis=1)[:, self.count - 1].copy()

    def weights(self, squares: Floats) -> Floats:
        """They take the place of the squares."""
        _weigh(squares, self.last(squares), self.count, self.by_distance)
        return squares


@dataclass(frozen=True, eq=False)
class Neighbors:
    covariates: Covariates
    responses: Floats
    weighing: Weighing
    sketch: Sketch | None = None
    """Of the covariates' correlations. It changes the time that a query takes, and no result."""

    def predict(self, queries: Covariates) -> Prediction:
        values = np.zeros((len(queries), self.responses.shape[1]))
        if self.sketch and len(values) == 1:
            blocks = _blocks(self.covariates, queries)
            rows = self.sketch.candidates(blocks[1], Covariates(*blocks[2:]), self.weighing.count)
            squares = np.empty((1, len(rows)))
            _measure(np.ones(squares.shape, np.bool_), rows, squares, *blocks)
            _average(self.weighing.weights(squares), rows, self.responses, values)
            return Prediction(values)
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            batch = slice(first, first + _QUERIES_AT_ONCE)
            weights = self.weighing.weights(self._squared_distances(queries[batch]))
            if self.weighing.count == len(self.responses):
                values[batch] = weights @ self.responses
            else:
                _average(weights, np.arange(len(self.responses)), self.responses, values[batch])
        return Prediction(values)

    def _squared_distances(self, queries: Covariates) -> Floats:
        """(queries, rows). The neighbours are the same whichever way they are computed."""
        if len(queries) < _FEWEST_FOR_PRODUCT:
            return exact_squares(self.covariates, queries)
        squares, doubtful = self._estimate(queries)
        _measure(
            doubtful, np.arange(len(self.covariates)), squares, *_blocks(self.covariates, queries)
        )
        return squares

    def _estimate(self, queries: Covariates) -> tuple[Floats, Bools]:
        """Squared distances as |a|^2 + |b|^2 - 2 a.b, and where rounding could matter."""
        known = self.covariates
        own, other = _squared_norms(queries), _squared_norms(known)
        squares = (-2 * queries.correlations) @ known.correlations.T
        squares += (-2 * queries.extremes) @ known.extremes.T
        squares += own[:, None]
        squares += other
        doubt = PRODUCT_DOUBT * (own + other.max())[:, None]
        last = self.weighing.last(squares)[:, None]
        return squares, (squares <= doubt) | ((squares >= last - doubt) & (squares <= last + doubt))


def exact_squares(known: Covariates, queries: Covariates) -> Floats:
    """(queries, rows), term by term."""
    squares = np.empty((len(queries), len(known)))
    wanted, rows = np.ones(squares.shape, np.bool_), np.arange(len(known))
    _measure(wanted, rows, squares, *_blocks(known, queries))
    return squares


def _blocks(known: Covariates, queries: Covariates) -> list[Floats]:
    return [frozen(part) for of in (known, queries) for part in (of.correlations, of.extremes)]


def frozen(array: Floats) -> Floats:
    """One array type, so that each kernel is compiled once."""
    array = np.ascontiguousarray(array, np.float64)
    return read_only(array) if array.flags.writeable else array


def _squared_norms(covariates: Covariates) -> Floats:
    correlations, extremes = covariates.correlations, covariates.extremes
    norms: Floats = np.vecdot(correlations, correlations) + np.vecdot(extremes, extremes)
    return norms


@jit_sums
def _measure(
    wanted: Bools,
    rows: Ints,
    squares: Floats,
    correlations: Floats,
    extremes: Floats,
    query_correlations: Floats,
    query_extremes: Floats,
) -> None:
    """`wanted` and `squares` have a column for each of the table's `rows`."""
    for query in range(len(squares)):
        for place, row in enumerate(rows):
            if wanted[query, place]:
                square = 0.0
                for column in range(correlations.shape[1]):
                    step = correlations[row, column] - query_correlations[query, column]
                    square += step * step
                for column in range(extremes.shape[1]):
                    step = extremes[row, column] - query_extremes[query, column]
                    square += step * step
                squares[query, place] = square


@jit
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


@jit
def _average(weights: Floats, rows: Ints, responses: Floats, values: Floats) -> None:
    for query in range(len(weights)):
        for place, row in enumerate(rows):
            weight = weights[query, place]
            if weight != 0:
                for column in range(responses.shape[1]):
                    values[query, column] += weight * responses[row, column]
