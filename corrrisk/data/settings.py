"""The `data` section of a spec."""

import datetime
from collections import Counter
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from corrrisk.data.cleaning import CleaningSettings
from corrrisk.settings import Settings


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


class DataSettings(CleaningSettings, LayoutSettings):
    """Where the numbers are, and what they mean."""

    path: Path | tuple[Path, ...] | None = None
    """A file, a folder, a glob, or a list of them. Python may pass a frame instead."""
    kind: Literal["prices", "simple_returns", "log_returns"] = "prices"
    """What the numbers are."""
    unit: Literal["decimal", "percent"] = "decimal"
    """The unit of returns in the file. Prices need none."""
    assets: tuple[str, ...] | None = None
    """The columns or tickers to use; by default, all."""
    start: datetime.date | None = None
    """Earlier rows are ignored."""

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
