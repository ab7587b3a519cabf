"""Which days count, and what is odd about them."""

from collections.abc import Iterator, Sequence
from statistics import median_high

import numpy as np

from corrrisk.data.bars.cleaning import bars_text
from corrrisk.data.bars.days import AssetDays
from corrrisk.data.bars.features import FEWEST_BARS
from corrrisk.data.bars.raw import DAY, MINUTE, clock_text, day_text
from corrrisk.data.bars.session import SAMPLE, Session
from corrrisk.data.findings import Finding, Kind
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats, Ints

STRAY_DAY = Kind(
    "bars", "day of a few stray bars", "It was left out; its move joins the next overnight."
)
PARTIAL = Kind(
    "bars", "partial last day", "It is left out until a later day shows that it is over."
)
SHORT_DAY = Kind("bars", "short day", "It counts as a day, and its measures are not scaled up.")
MISSING = Kind(
    "bars", "missing bars", "Their move joins the next bar's; pairs use the bars they share."
)
FEW_BARS = Kind(
    "bars", "too few bars to measure", "The day's return counts, but its measures are missing."
)

_STRAY_SHARE = 0.1
_LEEWAY = 30 * MINUTE
"""An asset that is seldom traded may lack its last bars, though the day is whole."""
_WEEK_DAYS, _WEEKS_TO_JUDGE = 7, 3
_FEWEST_DAYS = 2


def find_calendar(
    assets: Sequence[AssetDays], session: Session, source: str
) -> tuple[Ints, list[Finding]]:
    """The days since 1970 on which the market traded, and which are over."""
    days = np.unique(np.concatenate([asset.days for asset in assets]))
    counts = np.nanmax([asset.on(days, np.diff(asset.edges)) for asset in assets], axis=0)
    stray = counts <= _STRAY_SHARE * np.median(counts[days < days[0] + SAMPLE // DAY])
    stray[-1] = False  # It may be a day that has only just begun.
    found = [
        Finding(STRAY_DAY, "", day_text(day), bars_text(int(count)))
        for day, count in zip(days[stray], counts[stray], strict=True)
    ]
    calendar = days[~stray]
    ends = np.column_stack([asset.on(calendar, asset.ends) for asset in assets])
    if (stop := _cut_short(calendar, ends, session)) is not None:
        detail = f"bars stop at {clock_text(session.opens + stop)}"
        found.append(Finding(PARTIAL, "", day_text(calendar[-1]), detail))
        calendar = calendar[:-1]
    if len(calendar) < _FEWEST_DAYS:
        raise InputError(
            f"{source} has {len(calendar)} whole day(s) of bars {session.describe()}, too few for "
            "a return. Give it a longer history, or set an earlier data.start."
        )
    return calendar, [*found, *_oddities(assets, calendar, session)]


def _cut_short(calendar: Ints, ends: Floats, session: Session) -> int | None:
    """When the last day's bars stop, if that is sooner than lately. `ends` is (days, assets)."""
    ago = calendar[-1] - calendar
    lately = (ago > 0) & (ago <= SAMPLE // DAY)
    alike = lately & (ago % _WEEK_DAYS == 0)  # Some markets close early every Friday.
    before = ends[alike if alike.sum() >= _WEEKS_TO_JUDGE else lately]
    latest = np.nanmax(ends[-1])
    if latest < median_high(np.nanmax(before, axis=1).tolist() or [session.length]):
        return int(latest)
    for end, earlier in zip(ends[-1], before.T, strict=True):
        known = earlier[~np.isnan(earlier)].tolist()
        if known and end < median_high(known) - _LEEWAY:
            return int(end)
    return None


def _oddities(assets: Sequence[AssetDays], calendar: Ints, session: Session) -> Iterator[Finding]:
    """Short days are the market's, by its median asset. Missing bars are an asset's own."""
    begins = np.nanmedian([asset.on(calendar, asset.begins) for asset in assets], axis=0)
    ends = np.nanmedian([asset.on(calendar, asset.ends) for asset in assets], axis=0)
    short = ends - begins < np.median(ends - begins) - _LEEWAY
    for day, begin, end in zip(calendar[short], begins[short], ends[short], strict=True):
        hours = " to ".join(clock_text(session.opens + int(time)) for time in (begin, end))
        yield Finding(SHORT_DAY, "", day_text(day), hours)
    first = np.where(short, begins // session.bar * session.bar, 0)
    stop = np.where(short, ends, session.length)
    for asset in assets:
        due = np.searchsorted(asset.usual_times, stop) - np.searchsorted(asset.usual_times, first)
        lacking = due - asset.on(calendar, asset.usual_bars)
        for day, count in zip(calendar[lacking > 0], lacking[lacking > 0], strict=True):
            yield Finding(MISSING, asset.asset, day_text(day), bars_text(int(count)))
        returns = asset.on(calendar, np.diff(asset.edges) - np.isnan(asset.opens))
        for day in calendar[returns < FEWEST_BARS]:
            yield Finding(FEW_BARS, asset.asset, day_text(day), f"under {FEWEST_BARS} returns")
