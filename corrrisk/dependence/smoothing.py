"""Exponentially weighted sums of outer products, which EWMA and DCC share.

With x of shape (days, assets): S[0] = first, S[t + 1] = intercept + x[t] x[t]' + decay S[t].
"""

import numpy as np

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


@jit
def smoothed_path(series: Floats, decay: float, first: Floats, intercept: Floats) -> Floats:
    """S[0] to S[days − 1]: (days, assets, assets)."""
    days, assets = series.shape
    path = np.empty((days, assets, assets))
    for i in range(assets):
        for j in range(assets):
            path[0, i, j] = first[i, j]
    for day in range(days - 1):
        for i in range(assets):
            for j in range(assets):
                news = intercept[i, j] + series[day, i] * series[day, j]
                path[day + 1, i, j] = news + decay * path[day, i, j]
    return path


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
