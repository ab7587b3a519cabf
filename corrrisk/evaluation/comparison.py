"""Are the differences between models' losses real? Pair by pair, and as a confidence set."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtr

from corrrisk.evaluation.columns import COMPARISON_COLUMNS
from corrrisk.evaluation.scores import TAIL_LOSSES, VARIANCE_LOSSES, daily_loss
from corrrisk.evaluation.simulator import Simulator
from corrrisk.evaluation.track import Track
from corrrisk.numerics.arrays import Floats

FEWEST_DAYS = 20
"""Independent days in common, below which no difference is tested."""
_OVERLAPS_COVERED = 3
"""Bartlett weights and random blocks both discount long lags, so they reach this many overlaps."""
_MOST_RESAMPLES = 1000
_ROUNDING = 1e-11


def loss_table(tracks: Sequence[Track], loss: str) -> pd.DataFrame:
    """Dates by the models that have this loss; NaN where a model has no forecast."""
    columns = {
        track.model: pd.Series(values, index=track.dates)
        for track in tracks
        if (values := daily_loss(track, loss)) is not None
    }
    return pd.DataFrame(columns).sort_index()


def by_horizon_and_level(tracks: Sequence[Track]) -> dict[tuple[int, float], list[Track]]:
    cells: dict[tuple[int, float], list[Track]] = {}
    for track in tracks:
        cells.setdefault((track.horizon, track.level), []).append(track)
    return cells


def one_per_horizon(tracks: Sequence[Track]) -> list[Track]:
    """The longest track of each model and horizon, for what does not depend on the level."""
    longest: dict[tuple[str, int], Track] = {}
    for track in tracks:
        key = (track.model, track.horizon)
        if key not in longest or track.days > longest[key].days:
            longest[key] = track
    return list(longest.values())


def pairwise(tracks: Sequence[Track]) -> list[pd.DataFrame]:
    """Parts of the table of `COMPARISON_COLUMNS`."""
    parts = []
    for (_, level), cell in by_horizon_and_level(tracks).items():
        parts += [part for loss in TAIL_LOSSES for part in _pairs(cell, loss, level)]
    with_sigma = one_per_horizon([track for track in tracks if track.has_sigma])
    for horizon in sorted({track.horizon for track in with_sigma}):
        cell = [track for track in with_sigma if track.horizon == horizon]
        parts += [part for loss in VARIANCE_LOSSES for part in _pairs(cell, loss, np.nan)]
    return parts


def _pairs(cell: Sequence[Track], loss: str, level: float) -> list[pd.DataFrame]:
    table = loss_table(cell, loss)
    if table.shape[1] < 2:
        return []
    losses = np.ascontiguousarray(table.to_numpy().T)
    overlap = max(track.overlap for track in cell)
    tests = [
        diebold_mariano(losses[first], losses[first + 1 :], overlap)
        for first in range(len(losses) - 1)
    ]
    days, *statistics = np.hstack(tests)
    model, other = (table.columns[index] for index in np.triu_indices(len(losses), 1))
    values = (loss, cell[0].horizon, level, model, other, days.astype(np.int64), *statistics)
    return [pd.DataFrame(dict(zip(COMPARISON_COLUMNS, values, strict=True)))]


def diebold_mariano(losses: Floats, others: Floats, overlap: int) -> Floats:
    """`losses` (days,) against each of `others` (models, days), on the days when both have one.

    Returns (4, models): those days, the mean difference, its t statistic with Newey-West errors,
    and the two-sided p-value. The last two are NaN with too few days or a constant difference.
    """
    differences = losses - others
    shared = ~np.isnan(differences)
    days = shared.sum(axis=1)
    differences[~shared] = 0.0
    mean = differences.sum(axis=1) / np.where(days > 0, days, np.nan)
    centred = np.where(shared, differences - mean[:, None], 0.0)
    widths = newey_west_lags(days, overlap) + 1
    error = np.empty(len(others))
    for width in np.unique(widths):
        error[widths == width] = _error_of_sum(centred[widths == width], int(width))
    error /= np.maximum(days, 1)
    noise = _ROUNDING * np.nanmean(np.abs(losses))
    statistic = mean / np.where(error > noise, error, np.nan)
    statistic[np.abs(differences).max(axis=1) <= noise] = 0.0
    statistic[days < FEWEST_DAYS * overlap] = np.nan
    # A Bartlett estimate of a variance has about 1.5 degrees of freedom per window.
    chance = 2 * stdtr(1.5 * np.maximum(days, 1) / widths, -np.abs(statistic))
    return np.array([days, mean, statistic, chance])


def newey_west_lags(days: Floats, overlap: int) -> Floats:
    return np.floor(4 * (days / 100) ** (2 / 9)) + _OVERLAPS_COVERED * (overlap - 1)


def _error_of_sum(centred: Floats, width: int) -> Floats:
    """Bartlett's weighted sum of autocovariances is a sum of squared moving sums."""
    running = np.cumsum(np.pad(centred, ((0, 0), (width, width - 1))), axis=1)
    moving = running[:, width:] - running[:, :-width]
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", moving, moving) / width))


def confidence_set(losses: Floats, overlap: int, simulator: Simulator) -> Floats:
    """The p-values of Hansen, Lunde and Nason (2011): (days, models) to (models,).

    arch cannot take two models whose losses differ by a constant. The better one stands for both:
    the other shares its p-value if they are equal, and otherwise gets 0.
    """
    days, models = losses.shape
    means = losses.mean(axis=0)
    centred = (losses - means).T
    noise = _ROUNDING * np.abs(losses).mean(axis=0)
    kept: list[int] = []
    stand_in = np.empty(models, dtype=np.int64)
    for model in np.argsort(means, kind="stable"):
        alike = np.abs(centred[kept] - centred[model]).max(axis=1) <= noise[model]
        stand_in[model] = alike.argmax() if alike.any() else len(kept)
        if not alike.any():
            kept.append(int(model))
    p_values = np.ones(1)
    if len(kept) > 1:
        block = max(round(days ** (1 / 3)), _OVERLAPS_COVERED * overlap)
        p_values = _arch_p_values(losses[:, kept], block, simulator)
    return np.where(means - means[kept][stand_in] <= noise, p_values[stand_in], 0.0)


def _arch_p_values(losses: Floats, block: int, simulator: Simulator) -> Floats:
    from arch.bootstrap import MCS  # Takes over a second, which a single model need not pay.

    search = MCS(
        losses / losses.std(),
        size=0.05,  # The p-values do not depend on it.
        reps=min(simulator.simulations, _MOST_RESAMPLES),
        block_size=block,
        seed=simulator.stream("confidence set", len(losses)),
    )
    search.compute()
    return np.asarray(search.pvalues["Pvalue"].sort_index(), dtype=np.float64)
