"""The bars' length, the trading hours and the end of the day.

What the spec leaves open is read from the first four weeks of the data alone, so that days
which are appended later cannot change how earlier ones are measured.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

import numpy as np

from corrrisk.data.bars.raw import DAY, HOUR, MINUTE, RawBars, clock_text
from corrrisk.data.settings import BarSettings
from corrrisk.data.suspects import spells
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Ints

SAMPLE = 28 * DAY
_SHORTEST_DEFAULT_BAR = 5 * MINUTE
"""In shorter bars, the bounce between bid and ask passes for variance."""
_LONGEST_BAR = 8 * HOUR
_COMMON_STEP = 0.05
"""The share of steps between stamps that shows a bar length, even if most bars are missing."""
_REGULAR = 0.75
"""A minute is regular if it has bars this often, relative to the asset's busiest minute."""
_SHORTEST_NIGHT = 4 * HOUR
_SHORTEST_WEEKEND = 30 * HOUR
_NOON = 12 * HOUR


@dataclass(frozen=True, eq=False)
class Sample:
    """An asset's own first four weeks."""

    asset: str
    bar: int
    """The length of its bars, in seconds."""
    starts: Ints
    """When each of them begins, on the exchange's clock."""


@dataclass(frozen=True)
class Session:
    """All in seconds."""

    opens: int
    length: int
    bar: int
    detected: bool
    """Whether the hours were found in the data."""

    @property
    def round_the_clock(self) -> bool:
        return self.length == DAY

    def place(self, starts: Ints) -> tuple[Ints, Ints]:
        """The nearest session of each moment, by the date of its middle, and the time into it."""
        margin = (DAY - self.length) // 2
        times = (starts - self.opens + margin) % DAY - margin
        return (starts - times + self.length // 2) // DAY, times

    def describe(self) -> str:
        if self.round_the_clock:
            return f"round the clock, with days that end at {clock_text(self.opens)}"
        return f"from {clock_text(self.opens)} to {clock_text(self.opens + self.length)}"


def length_text(seconds: int) -> str:
    return f"{seconds} s" if seconds % MINUTE else f"{seconds // MINUTE} min"


def sample_of(bars: RawBars, settings: BarSettings) -> Sample:
    clocks = np.unique(bars.clocks[bars.clocks < bars.clocks[0] + SAMPLE])
    steps, counts = np.unique(np.diff(clocks), return_counts=True)
    common = steps[counts >= _COMMON_STEP * counts.sum()]
    if len(steps) and not len(common):
        raise InputError(
            f"{bars.source}: the stamps of {bars.asset!r} keep no regular distance, like those of "
            "single trades. Group them into bars."
        )
    if not len(common) or common[0] > _LONGEST_BAR:
        raise InputError(
            f"{bars.source}: {bars.asset!r} has too few rows a day for intraday bars. For daily "
            "prices, set data.kind to prices; or leave the asset out with data.assets."
        )
    bar = int(common[0])
    return Sample(bars.asset, bar, clocks - bar * (settings.stamps == "close"))


def find_session(samples: Sequence[Sample], settings: BarSettings) -> Session:
    stop = min(int(sample.starts[0]) for sample in samples) + SAMPLE
    early = [Sample(s.asset, s.bar, s.starts[s.starts < stop]) for s in samples]
    early = [sample for sample in early if len(sample.starts)]
    bar = math.lcm(MINUTE, *(sample.bar for sample in early))
    bar = (settings.resample or 0) * MINUTE or bar * -(-_SHORTEST_DEFAULT_BAR // bar)
    for sample in samples:
        if bar % sample.bar:
            raise InputError(
                f"data.resample: bars of {length_text(bar)} cannot be made from those of "
                f"{sample.asset!r}, which last {length_text(sample.bar)}. Set it to a multiple."
            )
    if settings.hours:
        opens, closes = map(_seconds, settings.hours.split("-"))
        return Session(opens, (closes - opens) % DAY or DAY, bar, False)
    if settings.day_ends:
        return Session(_seconds(settings.day_ends), DAY, bar, False)
    regular = 2 * sum(_regular_minutes(sample).astype(int) for sample in early) >= len(early)
    night_ends, night = _longest_pause(np.asarray(regular))
    if _SHORTEST_NIGHT <= night < DAY:
        return Session(night_ends, DAY - night, bar, True)
    return Session(_day_end(early), DAY, bar, True)


def _seconds(clock: str) -> int:
    hours, minutes = map(int, clock.split(":"))
    return (hours * HOUR + minutes * MINUTE) % DAY


def _regular_minutes(sample: Sample) -> Bools:
    """(minutes of the day,)."""
    covered = np.unique(sample.starts[:, None] // MINUTE + np.arange(-(-sample.bar // MINUTE)))
    counts = np.bincount(covered % (DAY // MINUTE), minlength=DAY // MINUTE)
    return np.asarray(counts >= max(int(_REGULAR * counts.max()), 1))


def _longest_pause(regular: Bools) -> tuple[int, int]:
    """Its end and its length. It may run through midnight."""
    pauses = spells(np.tile(~regular, 2))
    if not len(pauses):
        return 0, 0
    first, stop = pauses[np.argmax(pauses[:, 1] - pauses[:, 0])].tolist()
    return stop * MINUTE % DAY, (stop - first) * MINUTE


def _day_end(samples: Sequence[Sample]) -> int:
    """The time at which the week ends; midnight if it never does, or holds whole dates."""
    closes, opens, resting = list[int](), list[int](), 0
    for sample in samples:
        before = np.flatnonzero(np.diff(sample.starts) >= _SHORTEST_WEEKEND)
        closes += ((sample.starts[before] + sample.bar) % DAY).tolist()
        opens += (sample.starts[before + 1] % DAY).tolist()
        resting += len(before) > 1 or (len(before) == 1 and _ends_week(sample.starts[before[0]]))
    if 2 * resting < len(samples) or median_high(opens) < _NOON < median_high(closes):
        return 0
    return median_high(closes)


def _ends_week(moment: int) -> bool:
    """Whether it falls on a Friday or a Saturday, unlike most outages."""
    return not np.is_busday(np.datetime64(int(moment) // DAY, "D"), "Sun Mon Tue Wed Thu")
