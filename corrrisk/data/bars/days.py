"""One asset's raw bars to its days: within the hours, cleaned, resampled and measured."""

from dataclasses import dataclass

import numpy as np

from corrrisk.data.bars.association import Track
from corrrisk.data.bars.cleaning import clean, counted
from corrrisk.data.bars.features import day_features, with_averages
from corrrisk.data.bars.raw import CLOSE, HIGH, LOW, MINUTE, OPEN, TICKS, VOLUME, RawBars, day_text
from corrrisk.data.bars.session import Session
from corrrisk.data.findings import Finding, Kind
from corrrisk.data.settings import DataSettings
from corrrisk.data.suspects import spells
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, Ints

OUTSIDE = Kind(
    "bars", "bars outside the hours", "They were left out; their move is overnight (data.hours)."
)
NO_VOLUME = Kind("bars", "no volume", "The features of volume are missing on those days.")
SOME_VOLUME = Kind(
    "bars", "bars without volume", "The features of volume come from the other bars."
)

_SHIFT = 45 * MINUTE
_SHIFTED_DAYS = 5
"""This many days in a row, with bars beyond one edge and none at the other, are no accident."""


@dataclass(frozen=True, eq=False)
class AssetDays:
    """The arrays have a row for each day on which the asset has a bar, unless they say more."""

    asset: str
    days: Ints
    begins: Ints
    ends: Ints
    """The seconds into the session at which the day's first bar begins and its last ends."""
    opens: Floats
    """NaN if the file does not say."""
    first_closes: Floats
    closes: Floats
    features: Floats
    usual_times: Ints
    """The times into the session at which the asset has a bar on at least half of its days."""
    usual_bars: Ints
    """How many of those each day has."""
    edges: Ints
    """(days + 1,): where each day's bars begin in the two arrays below."""
    instants: Ints
    log_closes: Floats
    findings: list[Finding]

    def on(self, calendar: Ints, values: Floats | Ints) -> Floats:
        """One of the daily arrays on other days, with NaN where the asset has no bars."""
        rows = np.minimum(np.searchsorted(self.days, calendar), len(self.days) - 1)
        found = values[rows].astype(np.float64)
        found[self.days[rows] != calendar] = np.nan
        return found

    def features_on(self, calendar: Ints) -> Floats:
        return with_averages(self.on(calendar, self.features))

    def track_on(self, calendar: Ints) -> Track:
        spans = self.on(calendar, np.column_stack([self.edges[:-1], self.edges[1:]]))
        opens = np.log(self.on(calendar, self.opens))
        return Track(self.instants, self.log_closes, np.nan_to_num(spans).astype(np.int64), opens)


def into_days(bars: RawBars, own_bar: int, session: Session, settings: DataSettings) -> AssetDays:
    """`own_bar` is the length of the raw bars, in seconds."""
    early = own_bar * (settings.stamps == "close")
    days, times = session.place(bars.clocks - early)
    wanted = days >= (np.datetime64(settings.start, "D").astype(int) if settings.start else days[0])
    inside = (times >= 0) & (times < session.length)
    outside, used = days[wanted & ~inside], wanted & inside
    bars, kept, findings = clean(bars.take(used), days[used], settings)
    bars, days, times = bars.take(kept), days[used][kept], times[used][kept]
    if not len(bars):
        raise InputError(
            f"{bars.source}: {bars.asset!r} has no usable bar {session.describe()}. Check its "
            "prices, data.start, data.hours and data.timezone; or set data.day_ends to use all."
        )
    days = np.maximum.accumulate(days)  # Clocks that are put back must not reopen a day.
    raw_edges = _edges(days)
    begins, ends = times[raw_edges[:-1]], times[raw_edges[1:] - 1] + own_bar
    _check_hours(bars, session, days[raw_edges[:-1]], ends - begins, outside, own_bar)
    instants = bars.instants - early - times % session.bar
    groups = np.union1d(_edges(instants), raw_edges)
    values, firsts = _resampled(bars.values, groups), groups[:-1]
    days, times, edges = days[firsts], times[firsts] // session.bar, _edges(days[firsts])
    usual = 2 * np.bincount(times) >= len(edges) - 1
    findings += [*counted(OUTSIDE, bars.asset, outside), *_volume(bars.asset, values, days, edges)]
    return AssetDays(
        asset=bars.asset,
        days=days[edges[:-1]],
        begins=begins,
        ends=np.minimum(ends, session.length),
        opens=values[edges[:-1], OPEN],
        first_closes=values[edges[:-1], CLOSE],
        closes=values[edges[1:] - 1, CLOSE],
        features=day_features(values, edges),
        usual_times=np.flatnonzero(usual) * session.bar,
        usual_bars=np.add.reduceat(usual[times].astype(np.int64), edges[:-1]),
        edges=edges,
        instants=instants[firsts],
        log_closes=np.log(values[:, CLOSE]),
        findings=findings,
    )


def _edges(keys: Ints) -> Ints:
    """Where each run of equal keys begins, and where the last one ends."""
    return np.concatenate([[0], np.flatnonzero(np.diff(keys)) + 1, [len(keys)]])


def _resampled(values: Floats, edges: Ints) -> Floats:
    firsts = edges[:-1]
    found = values[firsts]
    found[:, CLOSE] = values[edges[1:] - 1, CLOSE]
    found[:, HIGH] = np.maximum.reduceat(values[:, HIGH], firsts)
    found[:, LOW] = np.minimum.reduceat(values[:, LOW], firsts)
    found[:, VOLUME:] = np.add.reduceat(values[:, VOLUME:], firsts)
    return found


def _volume(asset: str, values: Floats, days: Ints, edges: Ints) -> list[Finding]:
    """Either kind of volume will do."""
    volume = np.fmax(values[:, VOLUME], values[:, TICKS])
    lacking = ~np.logical_or.reduceat(volume > 0, edges[:-1])
    found = [
        Finding(NO_VOLUME, asset, day_text(days[edges[first]]), f"{stop - first:,} day(s)")
        for first, stop in spells(lacking).tolist()
    ]
    some = np.isnan(volume) & ~np.repeat(lacking, np.diff(edges))
    return [*found, *counted(SOME_VOLUME, asset, days[some])]


def _check_hours(
    bars: RawBars, session: Session, days: Ints, spans: Ints, outside: Ints, own_bar: int
) -> None:
    """Detected hours that have stopped fitting would cut a part off every day."""
    strays = np.searchsorted(outside, days, "right") - np.searchsorted(outside, days)
    shifted: Bools = (strays * own_bar >= _SHIFT) & (spans <= session.length - _SHIFT)
    for first, stop in spells(shifted).tolist() if session.detected else ():
        if stop - first >= _SHIFTED_DAYS:
            raise InputError(
                f"{bars.source}: at first the data runs {session.describe()}, but from "
                f"{day_text(days[first])} {bars.asset!r} trades at other hours. If that is "
                "daylight saving, set data.timezone to the exchange's zone (and data.written_in "
                "to that of stamps without an offset); if not, set data.hours to cover both."
            )
