"""Filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999), with correlations.

Each day of the window gives one scenario. Its standardised residuals z are decorrelated by the
Cholesky factor of that day's own matrix, and recoloured by the forecast's:

    r = mean + sigma × L[forecast] L[day]⁻¹ z[day]
"""

import math
from typing import Literal

import numpy as np

from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit_sums
from corrrisk.risk.attribution import ByScenario
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.laws import Scenarios
from corrrisk.risk.outlook import Outlook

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
        by_asset = ByScenario(lambda: outlook.by_asset(shocks @ factor.T))
        return RiskForecast(law, by_asset, notes)

    def sampler(self, outlook: Outlook) -> Sampler:
        days = np.ascontiguousarray(decorrelated(outlook)[0].T)
        sizes = np.sqrt(np.mean(days * days, axis=0))

        def draw(correlation: CorrelationPaths, rng: np.random.Generator, paths: int) -> Floats:
            picked = rng.integers(len(sizes), size=paths)
            extra = sizes[picked] * rng.standard_normal((correlation.extra_shocks, paths))
            return correlation.colour(days.take(picked, axis=1), extra)

        return draw


def decorrelated(outlook: Outlook) -> tuple[Floats, tuple[Note, ...]]:
    """The window's shocks, (days, assets), and a note if the days' matrices had to be shrunk."""
    key, memo = ("shocks", id(outlook.margins)), outlook.correlations.memo
    if key not in memo:  # The margins are kept with their result, so that their id stays theirs.
        memo[key] = outlook.margins, _decorrelated(outlook)
    shocks: tuple[Floats, tuple[Note, ...]] = memo[key][1]
    return shocks


def _decorrelated(outlook: Outlook) -> tuple[Floats, tuple[Note, ...]]:
    z = outlook.margins.standardized[-len(outlook.returns) :]
    if not outlook.correlations.modelled:
        return z / math.sqrt(1 + _RIDGE), ()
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
