"""Making and mending correlation matrices."""

import numpy as np
from scipy.linalg import lapack

from corrrisk.dependence.base import CorrelationForecast
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats

SMALLEST_EIGENVALUE = 1e-8


def to_correlation(covariance: Floats) -> Floats:
    """Scale (..., assets, assets) to a unit diagonal. A zero variance gives zero correlations."""
    deviations = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 0.0))
    inverse = np.divide(1.0, deviations, out=np.zeros_like(deviations), where=deviations > 0)
    correlation: Floats = covariance * (inverse[..., :, None] * inverse[..., None, :])
    np.einsum("...ii->...i", correlation)[:] = 1.0
    return correlation


def covariance(series: Floats) -> Floats:
    """(days, assets) to the sample covariance, with the divisor days − 1."""
    centred = series - series.mean(axis=0)
    return np.asarray(centred.T @ centred / (len(series) - 1))


def quadratic_forms(path: Floats, vectors: Floats) -> Floats:
    """x'R x for (some days, assets, assets) matrices, and the last as many rows of `vectors`."""
    recent = vectors[-len(path) :]
    return np.asarray(np.vecdot(recent, (path @ recent[:, :, None])[:, :, 0]))


def is_positive_definite(matrix: Floats) -> bool:
    """Whether every eigenvalue clears `SMALLEST_EIGENVALUE`."""
    shifted = matrix - SMALLEST_EIGENVALUE * np.eye(len(matrix))
    return bool(lapack.dpotrf(shifted, lower=True, overwrite_a=True)[1] == 0)


def repaired(forecast: CorrelationForecast) -> CorrelationForecast:
    """The forecast itself if its matrix is valid; else a valid one nearby, with a note."""
    matrix, notes = forecast.matrix, forecast.notes
    if not np.isfinite(matrix).all():
        matrix = np.where(np.isfinite(matrix), matrix, np.eye(len(matrix)))
        notes += (Note("repair", "some correlations are not numbers", "zero for them"),)
    if not is_positive_definite(matrix):
        values, axes = np.linalg.eigh(matrix)
        # Scaling back to a unit diagonal divides an eigenvalue by at most the largest one.
        floor = 2 * SMALLEST_EIGENVALUE * values[-1]
        factor = axes * np.sqrt(np.maximum(values, floor))
        matrix = to_correlation(factor @ factor.T)
        flaw = "singular" if values[0] > -SMALLEST_EIGENVALUE else "not positive definite"
        notes += (Note("repair", f"the correlation matrix is {flaw}", "clipped eigenvalues"),)
    return CorrelationForecast(matrix, notes)
