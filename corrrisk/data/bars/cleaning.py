"""Bars that cannot be true. Each rule looks at one day's bars only."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from corrrisk.data.bars.raw import (
    CLOSE,
    DAY,
    HIGH,
    LOW,
    OPEN,
    VOLUME,
    RawBars,
    clock_text,
    day_text,
)
from corrrisk.data.findings import Finding, Kind
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Ints

REPEAT = Kind("duplicate", "duplicate stamp", "It counts once (data.duplicates).")
UNPRICED = Kind(
    "bars", "bar without a usable close", "It was left out; its move joins the next bar's."
)
IMPOSSIBLE = Kind("bars", "impossible open, high, low or volume", "The value counts as missing.")
NARROW = Kind("bars", "high or low within the bar's body", "It was moved to the open or the close.")
SPIKE = Kind("bad_tick", "likely bad bar", "It counts as real, unless data.bad_ticks is drop.")
DROPPED_SPIKE = Kind("bad_tick", "bad bar", "It was left out, as data.bad_ticks asks.")

_SMALLEST_SPIKE = 0.05
_SPIKE_REMAINDER = 0.2
"""The next bar undoes all but this share of a spike."""


def counted(kind: Kind, asset: str, days: Ints) -> Iterator[Finding]:
    """A finding for each day, of the days of the bars concerned."""
    for day, count in zip(*np.unique(days, return_counts=True), strict=True):
        yield Finding(kind, asset, day_text(day), bars_text(count))


def bars_text(count: int) -> str:
    return "1 bar" if count == 1 else f"{count:,} bars"


def clean(
    bars: RawBars, days: Ints, settings: DataSettings
) -> tuple[RawBars, Bools, list[Finding]]:
    """The bars with their values repaired, which of them to keep, and what was found."""
    values = bars.values.copy()
    impossible = np.isinf(values)
    impossible[:, :VOLUME] |= values[:, :VOLUME] <= 0
    impossible[:, VOLUME:] |= values[:, VOLUME:] < 0
    if settings.nonpositive == "refuse" and (bad := (values[:, :VOLUME] <= 0).any(axis=1)).any():
        raise InputError(
            f"{_place(bars, int(bad.argmax()))}: a price must be above zero. Correct it, or set "
            "data.nonpositive to gap."
        )
    values[impossible] = np.nan
    repeats = _repeats(bars, settings)
    unpriced = np.isnan(values[:, CLOSE]) & ~repeats
    kept = ~repeats & ~unpriced
    top, bottom = (edge(values[:, OPEN], values[:, CLOSE]) for edge in (np.fmax, np.fmin))
    narrow = (values[:, HIGH] < top) | (values[:, LOW] > bottom)
    values[:, HIGH] = np.maximum(values[:, HIGH], top)
    values[:, LOW] = np.minimum(values[:, LOW], bottom)
    repaired, dropping = replace(bars, values=values), settings.bad_ticks == "drop"
    spikes = _spikes(repaired, days, kept)
    marks = {
        REPEAT: repeats,
        UNPRICED: unpriced,
        IMPOSSIBLE: impossible.any(axis=1) & kept,
        NARROW: narrow & kept,
        DROPPED_SPIKE if dropping else SPIKE: spikes,
    }
    found = [each for kind, at in marks.items() for each in counted(kind, bars.asset, days[at])]
    return repaired, kept & ~(spikes & dropping), found


def _repeats(bars: RawBars, settings: DataSettings) -> Bools:
    """Of the bars that share a stamp, all but the one to believe."""
    again = np.flatnonzero(np.diff(bars.instants) == 0)
    first, second = bars.values[again], bars.values[again + 1]
    differing = again[((first != second) & ~(np.isnan(first) & np.isnan(second))).any(axis=1)]
    if len(differing) and settings.duplicates == "refuse":
        raise InputError(
            f"{_place(bars, differing[0])}: two different bars have this stamp. Keep one, or set "
            "data.duplicates to first or last; if the clocks were put back, set data.timezone."
        )
    repeats = np.zeros(len(bars), bool)
    repeats[again + (settings.duplicates != "last")] = True
    return repeats


def _spikes(bars: RawBars, days: Ints, kept: Bools) -> Bools:
    rows = np.flatnonzero(kept)
    moves = np.diff(np.log(bars.values[rows, CLOSE]))
    size = np.abs(moves[:-1])
    undone = np.abs(moves[:-1] + moves[1:]) < _SPIKE_REMAINDER * size
    spikes = np.zeros(len(bars), bool)
    spikes[rows[1:-1]] = undone & (size > _SMALLEST_SPIKE) & (days[rows[1:-1]] == days[rows[2:]])
    return spikes


def _place(bars: RawBars, row: int) -> str:
    moment = int(bars.clocks[row])
    return f"{bars.source}, {bars.asset!r} at {day_text(moment // DAY)} {clock_text(moment)}"
