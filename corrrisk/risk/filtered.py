"""Filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999), with correlations.

Each day of the window gives one scenario. Its standardised residuals z are decorrelated by the
Cholesky factor of that day's own matrix, and recoloured by the forecast's:

    r = mean + sigma × L[forecast] L[day]⁻¹ z[day]
"""

import math
from typing import Literal

import numpy as np

from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit_sums
from corrrisk.risk.attribution import ByScenario
from corrrisk.risk.base import Method, Outlook, RiskForecast
from corrrisk.risk.laws import Scenarios

_RIDGE = 1e-6
"""Added to every diagonal. It cancels between the two factors, and lets singular ones through."""
_MOST_INFLATION = 1.5
"""Decorrelating by a noisy matrix blows up its small directions. This much is tolerated."""
_SHRINKAGES = (0.0, 0.1, 0.25, 0.5, 1.0)


class FilteredHistorical(Method):
    type: Literal["filtered_historical"] = "filtered_historical"

    resamples_window = True

    def forecast(self, outlook: Outlook) -> RiskForecast:
        shocks, notes = decorrelated(outlook)
        matrix = outlook.correlations.matrix
        factor = np.linalg.cholesky(matrix + _RIDGE * np.eye(len(matrix)))
        law = Scenarios.of(outlook.mean + shocks @ (outlook.exposures @ factor))
        by_asset = ByScenario(lambda: outlook.means + shocks @ factor.T * outlook.exposures)
        return RiskForecast(law, by_asset, notes)


def decorrelated(outlook: Outlook) -> tuple[Floats, tuple[Note, ...]]:
    """The window's shocks, (days, assets), and a note if the days' matrices had to be shrunk."""
    z = outlook.margins.standardized[-len(outlook.returns) :]
    average = to_correlation(covariance(z))
    try:
        path = outlook.correlations.path[-len(z) :]
    except FitError as error:
        path = np.broadcast_to(average, (len(z), *average.shape))
        note = Note("fallback", str(error), "the window's correlation for past days")
        return _whiten(path, average, 0.0, z), (note,)
    z = z[-len(path) :]
    limit = _MOST_INFLATION * np.mean(z * z)
    for shrinkage in _SHRINKAGES:
        shocks = _whiten(path, average, shrinkage, z)
        if np.mean(shocks * shocks) <= limit:
            break
    if not shrinkage:
        return shocks, ()
    used = f"those matrices shrunk by {shrinkage:.0%} toward the window's correlation"
    return shocks, (Note("repair", "past days' matrices are too noisy to invert", used),)


@jit_sums
def _whiten(path: Floats, average: Floats, shrinkage: float, z: Floats) -> Floats:
    """L⁻¹ z for each day; NaN where the blended matrix is not positive definite."""
    days, assets = z.shape
    shocks, factor, inverse = np.empty((days, assets)), np.empty((assets, assets)), np.empty(assets)
    for day in range(days):
        for i in range(assets):
            left, unexplained = z[day, i], 1 + _RIDGE
            for j in range(i):
                entry = (1 - shrinkage) * path[day, i, j] + shrinkage * average[i, j]
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                factor[i, j] = entry = entry * inverse[j]
                unexplained -= entry * entry
                left -= entry * shocks[day, j]
            inverse[i] = 1 / math.sqrt(unexplained)
            shocks[day, i] = left * inverse[i]
    return shocks
