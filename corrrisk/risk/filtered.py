"""Filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999), with correlations.

Each day of the window gives one scenario. Its standardised residuals z are decorrelated by the
symmetric root of that day's own matrix R, and recoloured by the forecast's:

    r = mean + sigma × R[forecast]^½ R[day]^−½ z[day]

Cholesky factors would make the scenarios depend on the order of the assets.
"""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from corrrisk.dependence.base import CorrelationModel
from corrrisk.dependence.footprint import Footprint
from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.dependence.pieces import Piece
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats, read_only
from corrrisk.numerics.matrix_roots import inverse_roots_times, symmetric_power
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

    def footprint(self, correlation: CorrelationModel, rows: int, assets: int) -> Footprint:
        return correlation.path_footprint(rows, assets)

    def forecast(self, outlook: Outlook) -> RiskForecast:
        shocks, notes = decorrelated(outlook)
        matrix = outlook.correlations.matrix
        factor = symmetric_power(matrix + _RIDGE * np.eye(len(matrix)), 0.5)
        law = Scenarios.of(outlook.mean + shocks @ (outlook.exposures @ factor))
        by_asset = ByScenario(lambda: outlook.by_asset(shocks @ factor.T))
        return RiskForecast(law, by_asset, notes)

    def sampler(self, outlook: Outlook) -> Sampler:
        days = np.ascontiguousarray(decorrelated(outlook)[0].T)
        sizes = np.sqrt(np.mean(days * days, axis=0))

        def draw(correlation: CorrelationPaths, rng: np.random.Generator, paths: int) -> Floats:
            picked = rng.integers(len(sizes), size=paths)
            extra = sizes[picked] * rng.standard_normal((correlation.extra_shocks, paths))
            return correlation.colour(days.take(picked, axis=1), extra, symmetric=True)

        return draw


def decorrelated(outlook: Outlook) -> tuple[Floats, tuple[Note, ...]]:
    """The window's shocks, (days, assets), and a note if the days' matrices had to be shrunk."""
    key, memo = ("shocks", id(outlook.margins)), outlook.correlations.memo
    if key not in memo:  # The margins are kept with their result, so that their id stays theirs.
        whitened, notes = _decorrelated(outlook)
        memo[key] = outlook.margins, (outlook.margins.centred(whitened), notes)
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
        return _solved(average, z), (note,)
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
            return _solved(average, z[-piece.left :])
        if not shocks:
            allowance = _MOST_INFLATION * np.square(z[-piece.left :]).sum()
        shocks.append(_whitened(piece.matrices, average, shrinkage, piece.beside(z)))
        allowance -= np.square(shocks[-1]).sum()
        if not allowance >= 0:
            return None
    return np.concatenate(shocks)


def _whitened(path: Floats, average: Floats, shrinkage: float, z: Floats) -> Floats:
    """R^−½ z for each day; NaN where the shrunk matrix R is not positive definite."""
    if path.strides[0] == 0:  # One matrix stands for all the days.
        return _solved((1 - shrinkage) * path[0] + shrinkage * average, z)
    if shrinkage:
        path = (1 - shrinkage) * path + shrinkage * average
    path, z = (read_only(np.ascontiguousarray(part)) for part in (path, z))
    return inverse_roots_times(path, _RIDGE, z)


def _solved(matrix: Floats, z: Floats) -> Floats:
    return z @ symmetric_power(matrix + _RIDGE * np.eye(len(matrix)), -0.5)
