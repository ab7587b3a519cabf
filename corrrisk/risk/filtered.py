"""Filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999), with correlations.

Each day of the window gives one scenario. Its standardised residuals z are decorrelated by the
Cholesky factor of that day's own matrix, and recoloured by the forecast's:

    r = mean + sigma × L[forecast] L[day]⁻¹ z[day]
"""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
from scipy.linalg import lapack

from corrrisk.dependence.base import CorrelationModel
from corrrisk.dependence.footprint import Footprint
from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.dependence.pieces import Piece
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats, read_only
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
_FEWEST_FOR_LAPACK = 64
"""With fewer assets it spends most of its time getting started."""


class FilteredHistorical(Method):
    type: Literal["filtered_historical"] = "filtered_historical"

    resamples_window = True

    def footprint(self, correlation: CorrelationModel, rows: int, assets: int) -> Footprint:
        return correlation.path_footprint(rows, assets)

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
        for shrinkage in _SHRINKAGES:
            shocks = _tolerable(outlook.correlations.pieces(len(z)), average, shrinkage, z)
            if shocks is not None:
                break
    except FitError as error:
        note = Note("fallback", str(error), "the window's correlation for past days")
        return _solved(average, average, 0.0, z), (note,)
    assert shocks is not None  # The last shrinkage is always taken.
    if not shrinkage:
        return shocks, ()
    used = f"those matrices shrunk by {shrinkage:.0%} toward the window's correlation"
    return shocks, (Note("repair", "past days' matrices are too noisy to invert", used),)


def _tolerable(
    pieces: Iterable[Piece], average: Floats, shrinkage: float, z: Floats
) -> Floats | None:
    """The shocks of the pieces' days, or None as soon as they are certain to be too large."""
    shocks: list[Floats] = []
    for piece in pieces:
        if shrinkage == 1:
            return _solved(average, average, 0.0, z[-piece.left :])
        if not shocks:
            allowance = _MOST_INFLATION * np.square(z[-piece.left :]).sum()
        shocks.append(_whitened(piece.matrices, average, shrinkage, piece.beside(z)))
        allowance -= np.square(shocks[-1]).sum()
        if not allowance >= 0:
            return None
    return np.concatenate(shocks)


def _whitened(path: Floats, average: Floats, shrinkage: float, z: Floats) -> Floats:
    if path.strides[0] == 0:  # One matrix stands for all the days.
        return _solved(path[0], average, shrinkage, z)
    if z.shape[1] < _FEWEST_FOR_LAPACK:
        path, z = (read_only(np.ascontiguousarray(part)) for part in (path, z))
        return _whiten(path, average, shrinkage, z)
    days = zip(path, z[:, None], strict=True)
    return np.concatenate([_solved(matrix, average, shrinkage, row) for matrix, row in days])


def _solved(matrix: Floats, average: Floats, shrinkage: float, z: Floats) -> Floats:
    """As `_whiten`, with one matrix for all the rows of z."""
    blended = (1 - shrinkage) * matrix + shrinkage * average if shrinkage else matrix.copy()
    np.fill_diagonal(blended, 1 + _RIDGE)
    # The matrix is symmetric, and its transpose is in the order that LAPACK can overwrite.
    factor, failure = lapack.dpotrf(blended.T, lower=True, clean=False, overwrite_a=True)
    if failure:
        return np.full(z.shape, np.nan)
    return np.ascontiguousarray(lapack.dtrtrs(factor, z.T, lower=True)[0].T)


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
