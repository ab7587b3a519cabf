"""A spec's bars to days: read, or simulated; measured, or taken from the last run."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from corrrisk.data.bars import simulated, stored
from corrrisk.data.bars.association import pair_features
from corrrisk.data.bars.calendar import find_calendar
from corrrisk.data.bars.daily import Daily
from corrrisk.data.bars.days import AssetDays, into_days
from corrrisk.data.bars.raw import RawBars, spooling
from corrrisk.data.bars.reading import Reader
from corrrisk.data.bars.session import Session, find_session, length_text, sample_of
from corrrisk.data.bars.zones import Zones
from corrrisk.data.files import limits
from corrrisk.data.files.account import listing, refusal, shared_warnings, suggestion
from corrrisk.data.files.opening import FRAME
from corrrisk.data.files.paths import find_files
from corrrisk.data.settings import DataSettings, SimulatedBars
from corrrisk.data.table import Reading
from corrrisk.errors import InputError

_PAIR_DAYS = limits.Limit(
    20_000_000, "pairs of assets times days", "Choose fewer with data.assets or data.start"
)


def load_bars(settings: DataSettings, frame: pd.DataFrame | None, work: Path | None) -> Daily:
    """Only the measures of files are stored in `work`."""
    if frame is not None:
        return _from_files(frame, FRAME, settings)
    if settings.path is None:
        if settings.simulated is None:
            raise InputError(
                "data.path is missing. Set it to a folder of bars, or set data.simulated to {} "
                "for made-up ones."
            )
        bars = _chosen(settings.simulated, settings.assets)
        daily = _measure(bars, simulated.SOURCE, settings, Zones(settings))
        return replace(daily, warnings=(simulated.WARNING,))
    first, *more = settings.paths
    source = f"{first} and {len(more)} more" if more else str(first)
    files = find_files(settings.paths, "data.path")
    if work is None or (place := stored.place_of(work, settings, files)) is None:
        return _from_files(files, source, settings)
    warnings = []
    try:
        if kept := stored.read(place):
            return kept
    except stored.Damaged:
        warnings.append("The stored measures were damaged, so they were computed again.")
    daily = _from_files(files, source, settings)
    try:
        if place == stored.place_of(work, settings, files):  # No file changed while it was read.
            stored.write(place, daily)
    except OSError as error:
        warnings.append(f"The measures could not be stored for the next run: {error.strerror}.")
    return replace(daily, warnings=(*daily.warnings, *warnings))


def _chosen(settings: SimulatedBars, wanted: tuple[str, ...] | None) -> Iterator[RawBars]:
    names = []
    for bars in simulated.simulate_bars(settings):
        names.append(bars.asset)
        if wanted is None or bars.asset in wanted:
            yield bars
    if unknown := [name for name in wanted or () if name not in names]:
        problem = f"data.assets: {simulated.SOURCE} have no asset"
        raise refusal([f"{problem} {name!r}. {suggestion(name, names)}" for name in unknown])


def _from_files(given: list[Path] | pd.DataFrame, source: str, settings: DataSettings) -> Daily:
    reader = Reader(settings, Zones(settings))
    with limits.within_memory(source):
        daily = _measure(reader.read(given, source), source, settings, reader.zones)
    unused = [] if settings.assets else sorted(set(reader.offered) - set(daily.assets))
    left_out = [f"{source}: left out, for want of any price to use: {listing(unused)}."]
    return replace(
        daily,
        reading=(*daily.reading, *(account.reading() for account in reader.accounts)),
        warnings=(*daily.warnings, *shared_warnings(reader.accounts), *left_out * bool(unused)),
    )


def _measure(parts: Iterable[RawBars], source: str, settings: DataSettings, zones: Zones) -> Daily:
    assets, session, lengths = _into_days(parts, source, settings)
    calendar, findings = find_calendar(assets, session, source)
    _PAIR_DAYS.check(len(calendar) * len(assets) * (len(assets) - 1) // 2, source)
    tracks = tuple(asset.track_on(calendar) for asset in assets)
    opens = [np.where(np.isnan(each.opens), each.first_closes, each.opens) for each in assets]
    facts = {
        "bars": length_text(session.bar) + f", made from {lengths}" * bool(lengths),
        "stamps": f"each bar's {settings.stamps}",
        "clock": zones.describe(),
        "hours": session.describe() + " (detected)" * session.detected,
        "whole days": f"{len(calendar):,}",
    }
    choice = (
        f"{source}: by its first four weeks, trading is {session.describe()}, in bars of "
        f"{length_text(session.bar)}. Set data.hours or data.day_ends to settle it."
    )
    return Daily(
        source=source,
        assets=tuple(asset.asset for asset in assets),
        days=calendar,
        opens=np.column_stack([a.on(calendar, own) for a, own in zip(assets, opens, strict=True)]),
        closes=np.column_stack([asset.on(calendar, asset.closes) for asset in assets]),
        features=np.stack([asset.features_on(calendar) for asset in assets], axis=1),
        pairs=pair_features(tracks),
        tracks=tracks,
        findings=(*findings, *(finding for asset in assets for finding in asset.findings)),
        reading=(Reading(f"{source}, as days", tuple(facts.items())),),
        warnings=(choice,) if session.detected else (),
    )


def _into_days(
    parts: Iterable[RawBars], source: str, settings: DataSettings
) -> tuple[list[AssetDays], Session, str]:
    """With the session, and the lengths of the bars that were resampled."""
    with spooling() as spool:
        for part in parts:
            spool.add(part)
        if not spool.assets:
            since = f" from data.start ({settings.start}) on" if settings.start else ""
            raise InputError(f"{source} has no bar with a price{since}. Give it some.")
        limits.ASSETS.check(len(spool.assets), source)
        if absent := [name for name in settings.assets or () if name not in spool.assets]:
            raise InputError(
                f"data.assets: {source} has no price of {absent[0]!r} to use. Leave it out, or "
                "set an earlier data.start."
            )
        samples = [sample_of(spool.get(asset), settings) for asset in spool.assets]
        session = find_session(samples, settings)
        assets = [into_days(spool.get(s.asset), s.bar, session, settings) for s in samples]
    shorter = sorted({sample.bar for sample in samples} - {session.bar})
    return assets, session, " and ".join(map(length_text, shorter))
