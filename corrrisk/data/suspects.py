"""Moves and spells that may be faults of the data. Nothing here changes a number."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrrisk.data.findings import Finding, Kind
from corrrisk.numerics.arrays import Bools, Floats, Ints
from corrrisk.warning_codes import Coded

SPLIT = Kind(
    "split", "likely split", "If it is one, use adjusted prices; it counts as a real move."
)
BAD_TICK = Kind("bad_tick", "likely bad tick", "It counts as real, unless data.bad_ticks is drop.")
EXTREME = Kind(
    "extreme_move", "extreme move", "It counts as real; check that it is no split or bad tick."
)
STALE = Kind("stale", "stale prices", "Its risk may be understated.")
LONG_BREAK = Kind("gap", "long break between rows", "Each row counts as one day.")

_SPLIT_RATIOS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_SPLIT_TOLERANCE = 0.05
"""As a share of the log move: room for the day's own return."""
_SMALLEST_TICK = 0.05
_TICK_DEVIATIONS = 12
_JUMP_DEVIATIONS = 8
_LONGEST_TICK = 3
"""In rows. A bad price lasts no longer; then all but `_TICK_REMAINDER` of its jump is undone."""
_TICK_REMAINDER = 0.2
_NEIGHBOURS = 20
_MEDIAN_TO_DEVIATION = 1.4826
_STALE_SHARE = 0.25
_STALE_SPELL = 10
_LONG_BREAK_DAYS = 14


@dataclass(frozen=True)
class Jump:
    kind: Kind
    first: int
    stop: int
    """For a bad tick, the move that undoes it. Positions count one asset's own returns."""
    detail: str


def jumps(moves: Floats) -> Iterator[Jump]:
    """Classify the outliers among one asset's log returns, (days,)."""
    undone = -1
    for day in np.flatnonzero(np.abs(moves) > _SMALLEST_TICK).tolist():
        size = abs(moves[day])
        remainders = np.abs(np.cumsum(moves[day : day + 1 + _LONGEST_TICK]))
        comes_back = remainders < _TICK_REMAINDER * size
        if day <= undone or not (comes_back.any() or size > np.log(1.4)):
            continue
        around = np.abs(moves[max(day - _NEIGHBOURS, 0) : day + _NEIGHBOURS + 1])
        deviation = _MEDIAN_TO_DEVIATION * float(np.median(around[around > 0]))
        shown, back = f"{np.expm1(min(moves[day], 50)):+.0%}", day + int(comes_back.argmax())
        misses = np.abs(np.log(_SPLIT_RATIOS) - size)
        if back > day and size > _TICK_DEVIATIONS * deviation and abs(moves[back]) > size / 2:
            undone = back
            yield Jump(BAD_TICK, day, back, f"{shown} and straight back")
        elif size < _JUMP_DEVIATIONS * deviation:
            continue
        elif misses.min() < _SPLIT_TOLERANCE * size:
            ratio = f"{_SPLIT_RATIOS[misses.argmin()]:g}"
            terms = f"{ratio} for 1" if moves[day] < 0 else f"1 for {ratio}"
            yield Jump(SPLIT, day, day, f"{shown}, about {terms}")
        elif size > np.log(1.5):
            yield Jump(EXTREME, day, day, shown)


def spells(marked: Bools) -> Ints:
    """The runs of True, as (runs, 2): first position and stop."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def suspects(asset: str, dates: pd.DatetimeIndex, moves: Floats) -> Iterator[Finding]:
    """Of one asset's own log returns, without its gaps."""
    for jump in jumps(moves):
        yield Finding(jump.kind, asset, f"{dates[jump.first]:%Y-%m-%d}", jump.detail)
    zero = moves == 0
    if len(flat := spells(zero)):
        lengths = flat[:, 1] - flat[:, 0]
        shortest = min(_STALE_SPELL, lengths.max() if zero.mean() >= _STALE_SHARE else np.inf)
        told = np.flatnonzero(lengths >= shortest)
        for rank, spell in enumerate(told[np.argsort(-lengths[told], kind="stable")]):
            share = f"; {zero.mean():.0%} of all its returns are zero" * (rank == 0)
            detail = f"{lengths[spell]} in a row{share}"
            yield Finding(STALE, asset, f"{dates[flat[spell, 0]]:%Y-%m-%d}", detail)


def last_row(findings: Iterable[Finding], last: pd.Timestamp) -> Iterator[str]:
    """A download that stops inside a number leaves a wild last price."""
    wild = [f for f in findings if f.kind in (SPLIT, EXTREME) and f.date == f"{last:%Y-%m-%d}"]
    if wild:
        yield Coded(
            f"The last row, of {last:%Y-%m-%d}, may be cut short or hold a bad price: "
            f"{wild[0].asset} moves by {wild[0].detail}. It counts as real, so check the download.",
            "last_row",
        )


def long_breaks(dates: pd.DatetimeIndex) -> Iterator[Finding]:
    """Rows further apart than holidays explain. Monthly data is named once."""
    days = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    if (usual := np.median(days)) > _LONG_BREAK_DAYS:
        yield Finding(LONG_BREAK, "", f"{dates[1]:%Y-%m-%d}", f"usually {usual:.0f} days")
        return
    for row in np.flatnonzero(days > _LONG_BREAK_DAYS).tolist():
        yield Finding(LONG_BREAK, "", f"{dates[row + 1]:%Y-%m-%d}", f"since {dates[row]:%Y-%m-%d}")
