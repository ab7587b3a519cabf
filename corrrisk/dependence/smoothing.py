"""Exponentially weighted sums of outer products, which EWMA and DCC share.

With x of shape (days, assets): S[0] = first, S[t + 1] = intercept + x[t] x[t]' + decay S[t].
"""

from collections.abc import Iterator

import numpy as np

from corrrisk.dependence.pieces import Piece, spans
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit, jit_sums

_NEGLIGIBLE_WEIGHT = 1e-30


def smoothed_last(series: Floats, decay: float, first: Floats, intercept: Floats) -> Floats:
    """S[days], the matrix of the day after the series."""
    weights = decay ** np.arange(len(series) - 1, -1, -1.0)
    # Leaving out what cannot be seen in the sum also keeps slow subnormal numbers out of it.
    recent = np.searchsorted(weights, _NEGLIGIBLE_WEIGHT)
    weighted = series[recent:] * np.sqrt(weights[recent:, None])
    return np.asarray(
        weighted.T @ weighted + weights.sum() * intercept + decay * weights[0] * first
    )


def smoothed_pieces(*terms: tuple[Floats, float, Floats, Floats]) -> Iterator[Piece]:
    """The sum of some such recursions on days 0 to days − 1, scaled to a unit diagonal."""
    days, assets = terms[0][0].shape
    states = [np.array(first, order="C") for _, _, first, _ in terms]
    for span in spans(days, assets):
        matrices = np.zeros((span.stop - span.start, assets, assets))
        for (series, decay, _, intercept), state in zip(terms, states, strict=True):
            news, intercept = np.ascontiguousarray(series[span]), np.ascontiguousarray(intercept)
            _add_days(news, decay, intercept, state, matrices)
        _to_unit_diagonal(matrices)
        yield Piece(matrices, days - span.start)


@jit
def _add_days(series: Floats, decay: float, intercept: Floats, state: Floats, sums: Floats) -> None:
    """Add each day's S to its matrix of `sums`, and move `state` on past the series."""
    days, assets = series.shape
    for day in range(days):
        for i in range(assets):
            news = series[day, i]
            for j in range(assets):
                sums[day, i, j] += state[i, j]
                state[i, j] = (intercept[i, j] + news * series[day, j]) + decay * state[i, j]


@jit
def _to_unit_diagonal(matrices: Floats) -> None:
    """`to_correlation`, in place."""
    days, assets = matrices.shape[:2]
    inverse = np.empty(assets)
    for day in range(days):
        for i in range(assets):
            inverse[i] = 1 / np.sqrt(matrices[day, i, i]) if matrices[day, i, i] > 0 else 0.0
        for i in range(assets):
            own = inverse[i]
            for j in range(assets):
                matrices[day, i, j] *= own * inverse[j]
            matrices[day, i, i] = 1.0


@jit_sums
def smoothed_products(
    series: Floats, decay: float, first: Floats, intercept: Floats, vectors: Floats
) -> Floats:
    """R[t] vectors[t] for each day, where R is S scaled to a unit diagonal: (days, assets).

    Only one matrix exists at a time.
    """
    days, assets = series.shape
    matrix, products = first.copy(), np.empty((days, assets))
    inverse, scaled = np.empty(assets), np.empty(assets)
    for day in range(days):
        for i in range(assets):
            inverse[i] = 1 / np.sqrt(matrix[i, i]) if matrix[i, i] > 0 else 0.0
            scaled[i] = vectors[day, i] * inverse[i]
        for i in range(assets):
            total, news = 0.0, series[day, i]
            for j in range(assets):
                total += matrix[i, j] * scaled[j]
                matrix[i, j] = decay * matrix[i, j] + (intercept[i, j] + news * series[day, j])
            products[day, i] = total * inverse[i]
    return products
