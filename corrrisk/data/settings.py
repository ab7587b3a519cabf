"""The `data` section of a spec."""

import datetime
import re
import zoneinfo
from collections import Counter
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from corrrisk.data.cleaning import CleaningSettings
from corrrisk.settings import Settings

_CLOCK = r"([01]?\d|2[0-3]):[0-5]\d|24:00"
_LONGEST_BAR_MINUTES = 480


class ReadingSettings(Settings):
    """How a file is written. Each key is detected; set one only where a message asks for it."""

    encoding: str | None = None
    """Such as `utf-8`, `cp1252` or `shift_jis`."""
    separator: str | None = Field(None, min_length=1)
    """The character between cells; or `tab`; or `space`, for any run of blanks."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two then groups thousands."""
    day_first: bool | None = None
    """Whether 01/02/2020 is the first of February."""
    date_format: str | None = None
    """Such as `%y-%m-%d`, in the codes of `strptime`."""
    missing: tuple[str | float, ...] = ()
    """Further marks for a missing value, such as `[0, closed]`."""
    sheet: str | int | None = None
    """The sheet of a workbook, the file in a zip archive or the table in a text file: its name,
    or its number from 1."""

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_several(cls, marks: object) -> object:
        return [marks] if isinstance(marks, str | int | float) else marks

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b" ".decode(encoding or "utf-8", "ignore")
        except (LookupError, ValueError):
            raise ValueError("no such encoding; try utf-8, utf-16, cp1252 or shift_jis") from None
        return encoding

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        separator = {"\t": "tab", "\\t": "tab", " ": "space"}.get(separator or "", separator)
        if separator in (None, "tab", "space"):
            return separator
        if len(separator) > 1 or separator in '"\r\n' or not separator.isascii():
            raise ValueError("give one character such as ';', or the word tab or space")
        return separator


class LayoutSettings(ReadingSettings):
    """Which columns hold what. Each key is detected; set one to choose otherwise."""

    layout: Literal["wide", "long", "single"] | None = None
    """`wide` has a column per asset, `long` a row per date and asset, `single` one asset a file."""
    column: str | None = None
    """The column of values, in a file that has several for each asset."""
    date_column: str | None = None
    """The column of dates; `none` for rows without dates."""
    ticker_column: str | None = None
    """The column that names each row's asset."""


class SimulatedBars(Settings):
    """Five-minute bars of made-up stocks."""

    assets: int = Field(6, ge=1, le=50)
    """How many stocks."""
    days: int = Field(700, ge=3, le=5000)
    """How many trading days. More days extend the same history."""
    seed: int = Field(0, ge=0)
    """Chooses the history."""


class BarSettings(Settings):
    """How intraday bars make days. What is left out is detected from the first four weeks."""

    timezone: str | None = None
    """The exchange's, such as `America/New_York`. By default, clocks are taken as written."""
    written_in: str | None = None
    """The time zone of stamps that have no offset, if it is not the exchange's."""
    hours: str | None = None
    """The session on the exchange's clock, such as `09:30-16:00`. Other bars are left out."""
    day_ends: str | None = None
    """For a market that never closes: when one day turns into the next, such as `17:00`."""
    resample: int | None = Field(None, ge=1, le=_LONGEST_BAR_MINUTES)
    """The bars' length in minutes, or as `15min` or `1h`. By default the files', but at least 5."""
    stamps: Literal["open", "close"] = "open"
    """Whether a stamp is its bar's beginning or its end."""
    returns: Literal["close_to_close", "open_to_close"] = "close_to_close"
    """The span of a day's return. Open to close leaves out the overnight move, and its risk."""

    @field_validator("timezone", "written_in")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and zone not in zoneinfo.available_timezones():
            raise ValueError("no such time zone; write it like America/New_York or UTC")
        return zone

    @field_validator("hours", mode="before")
    @classmethod
    def _two_clocks(cls, hours: object) -> object:
        text = "-".join(map(str, hours)) if isinstance(hours, list | tuple) else str(hours)
        if hours is not None and not re.fullmatch(f"({_CLOCK}) ?- ?({_CLOCK})", text):
            raise ValueError("write the open and the close like 09:30-16:00")
        return None if hours is None else text

    @field_validator("day_ends", mode="before")
    @classmethod
    def _one_clock(cls, clock: object) -> object:
        if clock is not None and not re.fullmatch(_CLOCK, str(clock)):
            raise ValueError("write a time of day like 17:00")
        return clock

    @field_validator("resample", mode="before")
    @classmethod
    def _in_minutes(cls, length: object) -> object:
        if not isinstance(length, str):
            return length
        if not (found := re.fullmatch(r"(\d{1,6}) ?(m|min|minutes?|h|hours?)?", length.lower())):
            raise ValueError("write a length like 5min or 1h")
        return int(found[1]) * (60 if (found[2] or "").startswith("h") else 1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.hours and self.day_ends:
            raise ValueError("`hours` already says when the day ends; leave out `day_ends`")
        if self.written_in and not self.timezone:
            raise ValueError("`written_in` needs `timezone`, the exchange's, to convert to")
        return self


class DataSettings(BarSettings, CleaningSettings, LayoutSettings):
    """Where the numbers are, and what they mean."""

    path: Path | tuple[Path, ...] | None = None
    """A file, a folder, a glob, or a list of them. Python may pass a frame instead."""
    kind: Literal["prices", "simple_returns", "log_returns", "bars"] = "prices"
    """What the numbers are. `bars` are intraday prices."""
    unit: Literal["decimal", "percent"] = "decimal"
    """The unit of returns in the file. Prices need none."""
    assets: tuple[str, ...] | None = None
    """The columns or tickers to use; by default, all."""
    start: datetime.date | None = None
    """Earlier rows are ignored."""
    simulated: SimulatedBars | None = None
    """Made-up bars, used only if there is no `path`."""

    @model_validator(mode="after")
    def _bars_keys_need_bars(self) -> Self:
        for key, field in BarSettings.model_fields.items():
            if self.kind != "bars" and getattr(self, key) != field.default:
                raise ValueError(f"`{key}` is for intraday bars; set `kind: bars`, or leave it out")
        if self.kind != "bars" and self.simulated and self.path is None:
            raise ValueError("`simulated` makes intraday bars; set `kind: bars`")
        return self

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.path,) if isinstance(self.path, Path) else self.path or ()

    @field_validator("path", mode="before")
    @classmethod
    def _one_or_several_paths(cls, path: object) -> object:
        """One message, where the union would give one for each of its members."""
        paths = path if isinstance(path, list | tuple) else [path]
        if path is not None and not (paths and all(isinstance(p, str | Path) for p in paths)):
            raise ValueError("give a file, a folder or a glob, or a list of them")
        return path

    @field_validator("assets")
    @classmethod
    def _each_once(cls, assets: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if assets is not None and not assets:
            raise ValueError("name at least one asset, or leave the key out to use all")
        for asset, count in Counter(assets or ()).items():
            if count > 1:
                raise ValueError(f"{asset!r} is listed {count} times; list it once")
        return assets
