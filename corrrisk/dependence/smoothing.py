"""Exponentially weighted sums of outer products, which EWMA and DCC share.

With x of shape (days, assets): S[0] = first, S[t + 1] = intercept + x[t] x[t]' + decay S[t].
"""

import numpy as np

from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit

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
