"""Models in order of FZ0, or of the pinball loss, on the days that they all forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from corrrisk.evaluation import comparison
from corrrisk.evaluation.simulator import Simulator
from corrrisk.evaluation.track import Track

_TIE = 1e-11


@dataclass(frozen=True)
class Place:
    rank: int
    score: float
    mcs_p: float
    """NaN with one model, or too few days."""


@dataclass(frozen=True)
class Ranking:
    loss: str
    places: Mapping[str, Place] = field(default_factory=dict)
    """By model; empty if the models cannot be compared."""
    notes: tuple[str, ...] = ()


def rank_cells(cells: Sequence[Sequence[Track]], simulator: Simulator) -> Ranking:
    """By the daily mean loss over `cells`, each of which holds the same models at one level."""
    with_es = [cell for cell in cells if all((track.es > 0).all() for track in cell)]
    loss, used = ("fz0", with_es) if with_es else ("pinball", cells)
    tables = [comparison.loss_table(cell, loss) for cell in used]
    losses = pd.concat([table.dropna() for table in tables]).groupby(level=0).mean()
    if losses.empty:
        return Ranking(loss, notes=("rank: the models have no day in common",))
    notes = []
    if not with_es and any((track.es > 0).all() for cell in cells for track in cell):
        notes.append("rank: by pinball, since not every model has a positive ES")
    if len(used) < len(cells):
        notes.append(f"rank: on the {len(used)} level(s) where every model has a positive ES")
    if any(table.isna().any(axis=None) for table in tables):
        notes.append(f"rank: on the {len(losses)} day(s) that all models share")
    overlap = max(track.overlap for cell in used for track in cell)
    p_values = np.full(losses.shape[1], np.nan)
    if losses.shape[1] == 1:
        notes.append("confidence set: one model only")
    elif len(losses) < comparison.FEWEST_DAYS * overlap:
        notes.append(f"confidence set: fewer than {comparison.FEWEST_DAYS} independent days")
    else:
        p_values = comparison.confidence_set(losses.to_numpy(), overlap, simulator)
    scores = losses.mean().to_numpy()
    ranks = 1 + (scores < (scores - _TIE * np.abs(scores))[:, None]).sum(axis=1)
    places = map(Place, ranks.tolist(), scores.tolist(), p_values.tolist())
    return Ranking(loss, dict(zip(losses.columns, places, strict=True)), tuple(notes))


def rank_overall(tracks: Sequence[Track], simulator: Simulator) -> Ranking:
    """Over the levels that all models share, at the shortest horizon that has one.

    Longer horizons hold few independent days, and their noise would drown the rest.
    """
    if not tracks:
        return Ranking("")
    models = {track.model for track in tracks}
    cells = comparison.by_horizon_and_level(tracks)
    shared = {key: cell for key, cell in cells.items() if len(cell) == len(models)}
    if not shared:
        return Ranking("", notes=("rank: the models have no horizon and level in common",))
    shortest = min(horizon for horizon, _ in shared)
    used = [cell for (horizon, _), cell in shared.items() if horizon == shortest]
    ranking = rank_cells(used, simulator)
    if len(used) == len(cells):
        return ranking
    note = f"rank: at the {shortest}-day horizon, on the {len(used)} level(s) that all models share"
    return Ranking(ranking.loss, ranking.places, (note, *ranking.notes))
