"""Holding one run's forecasts against another's."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from corrrisk.evaluation.columns import KEY_COLUMNS

Kind = Literal["moved", "missing", "added", "missing_days", "added_days", "appended_days"]

VALUES = ("var", "es", "realized", "mean", "sigma", "pit", "value")
"""The other columns follow from these."""
_NEAR_ZERO = ("realized", "mean")


@dataclass(frozen=True)
class Move:
    """The largest change in one column. `before` or `after` is None where the cell is empty."""

    column: str
    date: str
    before: float | None
    after: float | None
    relative: float | None
    """None if there is nothing to divide by."""


@dataclass(frozen=True)
class Change:
    """One way in which the forecasts of a model, horizon and level differ from A to B."""

    kind: Kind
    model: str
    horizon: int
    level: float
    days: int
    first: str
    last: str
    moves: tuple[Move, ...] = ()

    @property
    def passes(self) -> bool:
        return self.kind == "appended_days"


def compare_forecasts(
    before: pd.DataFrame, after: pd.DataFrame, tolerance: float
) -> tuple[Change, ...]:
    """Both tables have `date` as YYYY-MM-DD, once for each model, horizon and level."""
    old, new = _series(before), _series(after)
    changes = []
    for key in old | new:
        for kind, days, moves in _differences(old.get(key), new.get(key), tolerance):
            if len(days):
                changes.append(Change(kind, *key, len(days), days.min(), days.max(), moves))
    return tuple(changes)


def _series(forecasts: pd.DataFrame) -> dict[tuple[str, int, float], pd.DataFrame]:
    series = {}
    for _, rows in forecasts.groupby(list(KEY_COLUMNS), sort=False):
        model, horizon, level = (rows[key].iloc[0] for key in KEY_COLUMNS)
        values = rows.set_index("date").sort_index().reindex(columns=list(VALUES))
        series[str(model), int(horizon), float(level)] = values
    return series


def _differences(
    old: pd.DataFrame | None, new: pd.DataFrame | None, tolerance: float
) -> Iterator[tuple[Kind, "pd.Index[str]", tuple[Move, ...]]]:
    if old is None or new is None:
        if old is not None:
            yield "missing", old.index, ()
        if new is not None:
            yield "added", new.index, ()
        return
    shared, extra = old.index.intersection(new.index), new.index.difference(old.index)
    sizes = _relative_changes(old.loc[shared], new.loc[shared])
    beyond = sizes > tolerance
    moves = tuple(_largest(name, sizes, old, new) for name in VALUES if beyond[name].any())
    yield "moved", shared[beyond.any(axis=1)], moves
    yield "missing_days", old.index.difference(new.index), ()
    yield "added_days", extra[extra < old.index[-1]], ()
    yield "appended_days", extra[extra > old.index[-1]], ()


def _relative_changes(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """A return near zero would make much of nothing, so the day's VaR is its least scale."""
    scale = old.abs().assign(pit=1.0)
    for name in _NEAR_ZERO:
        scale[name] = np.fmax(scale[name], scale["var"])
    same = (old == new) | (old.isna() & new.isna())
    return ((new - old).abs() / scale).fillna(np.inf).mask(same, 0.0)


def _largest(column: str, sizes: pd.DataFrame, old: pd.DataFrame, new: pd.DataFrame) -> Move:
    date = str(sizes[column].idxmax())
    numbers = (float(table[column].loc[date]) for table in (old, new, sizes))
    return Move(column, date, *(number if np.isfinite(number) else None for number in numbers))
