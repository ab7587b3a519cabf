"""Averages of the past, for (days, series) values. Row t of a result uses rows up to t alone."""

import numpy as np

from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit


def known_mean(values: Floats) -> Floats:
    """(series,): the mean of what is not NaN; NaN if nothing is."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan))


def carried_forward(values: Floats, start: Floats | float) -> Floats:
    """Each NaN replaced by the last value before it, or by `start` if there is none."""
    rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    filled = np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), axis=0)
    return np.where(np.isnan(filled), start, filled)


def trailing_mean(values: Floats, days: int) -> Floats:
    """Over the last `days` rows, or as many as there are."""
    sums = np.cumsum(values, axis=0)
    sums[days:] = sums[days:] - sums[:-days]
    return np.asarray(sums / np.minimum(np.arange(1, len(values) + 1), days)[:, None])


@jit
def exponential_mean(values: Floats, decay: float) -> Floats:
    """m[t] = decay m[t−1] + (1 − decay) values[t], from m[0] = values[0]."""
    means = values.copy()
    for day in range(1, len(values)):
        for series in range(values.shape[1]):
            means[day, series] = decay * means[day - 1, series] + (1 - decay) * values[day, series]
    return means
