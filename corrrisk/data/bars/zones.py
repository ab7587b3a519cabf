"""Written stamps to instants, and to the exchange's clock."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from corrrisk.data.bars.raw import MINUTE, clock_text, day_text
from corrrisk.data.files.days import SECONDS_A_DAY
from corrrisk.data.settings import BarSettings
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats, Ints

_QUARTER_HOUR = 15 * MINUTE
"""No zone changes its offset within one."""


@dataclass(eq=False)
class Zones:
    """Converts one asset's stamps after another's, and sees that they share a clock."""

    settings: BarSettings
    with_offsets: bool | None = None
    _quarters: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    _offsets: Floats = field(default_factory=lambda: np.empty(0))

    def convert(self, written: Ints, offsets: Floats, source: str) -> tuple[Ints, Ints]:
        """Instants and clocks, of seconds as `written` and their offsets from UTC (or NaN)."""
        naive = np.isnan(offsets)
        instants = written - np.where(naive, 0, offsets).astype(np.int64)
        if self.settings.timezone is None:
            self._check_one_clock(instants, offsets, source)
            return instants, written
        if naive.any():
            zone = self.settings.written_in or self.settings.timezone
            instants[naive] = _localized(written[naive], zone, source)
        universal = pd.DatetimeIndex(instants.astype("datetime64[s]"), tz="UTC")
        return instants, _seconds(universal.tz_convert(self.settings.timezone).tz_localize(None))

    def describe(self) -> str:
        if zone := self.settings.timezone:
            origin = self.settings.written_in
            return zone + (f"; stamps without an offset are in {origin}" if origin else "")
        return "as written" + (", with offsets" if self.with_offsets else "")

    def _check_one_clock(self, instants: Ints, offsets: Floats, source: str) -> None:
        cure = "Set data.timezone to the exchange's, such as America/New_York."
        stated = ~np.isnan(offsets)
        if self.with_offsets is None:
            self.with_offsets = bool(stated[0])
        if (stated != self.with_offsets).any():
            raise InputError(f"{source}: some stamps have an offset from UTC, others none. {cure}")
        if self.with_offsets:
            quarters = np.concatenate([self._quarters, instants // _QUARTER_HOUR])
            offsets = np.concatenate([self._offsets, offsets])
            self._quarters, first, which = np.unique(quarters, True, True)
            self._offsets = offsets[first]
            if (self._offsets[which] != offsets).any():
                raise InputError(f"{source}: its time zone differs from another file's. {cure}")


def _localized(written: Ints, zone: str, source: str) -> Ints:
    """In the hour that comes twice, a stamp is summer time until the clock has turned back."""
    order = slice(None, None, -1 if written[0] > written[-1] else 1)
    ordered = written[order]
    repeated = pd.Index(ordered).duplicated()
    repeated[1:] |= ordered[1:] < np.maximum.accumulate(ordered)[:-1]
    stamps = pd.DatetimeIndex(ordered.astype("datetime64[s]"))
    local = stamps.tz_localize(zone, ambiguous=~repeated, nonexistent="NaT")
    if local.hasnans:
        moment = int(ordered[local.isna()][0])
        raise InputError(
            f"{source}: {day_text(moment // SECONDS_A_DAY)} {clock_text(moment)} never came in "
            f"{zone}, whose clocks skipped it. Set data.written_in to the stamps' own time zone."
        )
    return _seconds(local.tz_convert(None))[order]


def _seconds(stamps: pd.DatetimeIndex) -> Ints:
    return stamps.to_numpy().astype("datetime64[s]").astype(np.int64)
