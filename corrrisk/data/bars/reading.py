"""Files, or a frame, to each asset's bars. The lower layers are those of daily files."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from corrrisk.data.bars.raw import CLOSE, DAY, FIELDS, RawBars
from corrrisk.data.bars.zones import Zones
from corrrisk.data.files import limits, words
from corrrisk.data.files.account import Account, listing, quote, refusal, suggestion
from corrrisk.data.files.layout import candidate_columns, find_ticker
from corrrisk.data.files.numbers import read_numbers
from corrrisk.data.files.opening import check_undated, open_sheets
from corrrisk.data.files.pieces import as_spelled, check_names
from corrrisk.data.files.read import asset_names, with_count
from corrrisk.data.files.sheet import Sheet, named
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats, Ints

_TICK_VOLUMES = ("tickvol", "tickvolume", "ticks", "trades", "numberoftrades", "tradecount")
_UNNAMED = "asset"

Columns = tuple[int | None, ...]
"""The column of each of `FIELDS`."""


@dataclass(eq=False)
class Reader:
    settings: DataSettings
    zones: Zones
    accounts: list[Account] = field(default_factory=list)
    offered: list[str] = field(default_factory=list)

    def read(self, given: list[Path] | pd.DataFrame, source: str) -> Iterator[RawBars]:
        """An asset may come in several parts."""
        for sheet in self._sheets(given):
            yield from self._bars(sheet)
        if unknown := [name for name in self.settings.assets or () if name not in self.offered]:
            offered = list(dict.fromkeys(self.offered))
            problem = f"data.assets: {source} has no asset"
            raise refusal([f"{problem} {name!r}. {suggestion(name, offered)}" for name in unknown])

    def _sheets(self, given: list[Path] | pd.DataFrame) -> Iterator[Sheet]:
        settings = self.settings
        if not isinstance(given, list):
            yield from open_sheets(given, settings, "data", settings.date_column)
            return
        names, wanted = asset_names(given), set(settings.assets or ())
        if wanted and wanted <= set(names.values()):
            given = [file for file in given if names[file] in wanted]
        for file in given:
            sheets = open_sheets(file, settings, "data", settings.date_column)
            for sheet, only in with_count(sheets):
                if only:
                    sheet.account.stem = names[file]
                yield sheet

    def _bars(self, sheet: Sheet) -> Iterator[RawBars]:
        check_undated(sheet, self.settings.date_column)
        if (stamps := sheet.stamps()) is None:
            raise InputError(
                f"{sheet.source}: bars need dates and times. Name their column in data.date_column."
            )
        self.accounts.append(sheet.account)
        sheet.account.facts["rows"] = f"{len(sheet):,}"
        written, offsets = stamps.astype("datetime64[s]").astype(np.int64), sheet.offsets()
        # A day may begin on the eve, and further back on another zone's clock.
        start = self.settings.start
        earliest = (np.datetime64(start, "D").astype(int) - 2) * DAY if start else written.min()
        found = _assets(sheet, self.settings)
        names = as_spelled(tuple(name for name, _, _ in found), self.settings.assets or ())
        self.offered += names
        for name, (_, own, columns) in zip(names, found, strict=True):
            rows = own[written[own] >= earliest]
            if len(rows) and name in (self.settings.assets or (name,)):
                values = _values(sheet, rows, columns)
                filled = np.asarray(~np.isnan(values[:, : CLOSE + 1]).all(axis=1))
                if len(rows := rows[filled]):
                    times = self.zones.convert(written[rows], offsets[rows], sheet.source)
                    yield RawBars(name, sheet.source, *times, values[filled])


def _assets(sheet: Sheet, settings: DataSettings) -> list[tuple[str, Ints, Columns]]:
    """Each asset's name, rows and columns."""
    columns, rows, facts = candidate_columns(sheet), np.arange(len(sheet)), sheet.account.facts
    if tickers := sheet.tickers:
        facts["layout"] = "wide, with fields for each asset"
        return [
            (name, rows, _fields(sheet, [c for c in columns if tickers[c] == name], settings))
            for name in dict.fromkeys(tickers[column] for column in columns)
        ]
    if settings.layout == "wide":
        facts["layout"] = "wide, closes only"
        check_names(sheet, tuple(sheet.names[column] for column in columns))
        unfilled: Columns = (None,) * len(FIELDS)
        return [
            (sheet.names[c], rows, (*unfilled[:CLOSE], c, *unfilled[CLOSE + 1 :])) for c in columns
        ]
    listed, ticker = settings.assets or (), None
    if settings.layout != "single":
        ticker = find_ticker(sheet, columns, settings.ticker_column, listed, settings.layout)
    fields = _fields(sheet, [column for column in columns if column != ticker], settings)
    if ticker is None:
        facts["layout"] = "one asset"
        return [(sheet.account.stem or _UNNAMED, rows, fields)]
    facts["layout"] = f"long, by {quote(sheet.names[ticker])}"
    names, which = sheet.labels(ticker)
    limits.ASSETS.check(len(listed or names), sheet.source)
    if "" in names:
        row = int(np.argmax(which == names.index("")))
        raise InputError(f"{sheet.place(row)}: the asset has no name. Give it one.")
    groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    return [(name, own, fields) for name, own in zip(names, groups, strict=True)]


def _fields(sheet: Sheet, columns: list[int], settings: DataSettings) -> Columns:
    names = [sheet.names[column] for column in columns]
    ticks = [at for word in _TICK_VOLUMES for at in named(names, word)]
    closes = named(names, settings.column) if settings.column else _closes(names)
    if not closes:
        wanted = f"called {settings.column!r}" if settings.column else "known to hold the close"
        raise InputError(
            f"{sheet.source}: no column is {wanted}. Set data.column to one of {listing(names)}; "
            "or, if each is an asset's close, set data.layout to wide."
        )
    if names.count(names[closes[0]]) > 1:
        raise InputError(
            f"{sheet.source}: several columns are called {names[closes[0]]!r}. Keep only one."
        )
    candle = [words.with_role(names, role) for role in ("open", "high", "low")]
    if words.role_of(names[closes[0]]) == "adjusted" and words.with_role(names, "close"):
        candle = [[], [], []]  # They belong to the close that is not adjusted.
    volumes = [at for at in words.with_role(names, "volume") if at not in ticks]
    found = [*candle, closes, volumes or named(names, "realvolume"), ticks]
    sheet.account.facts["columns"] = ", ".join(
        f"{field} {quote(names[at[0]]) if at else 'none'}"
        for field, at in zip(FIELDS, found, strict=True)
    )
    return tuple(columns[at[0]] if at else None for at in found)


def _closes(names: list[str]) -> list[int]:
    roles: tuple[words.Role, ...] = ("close", "adjusted", "price", "value")
    return [at for role in roles for at in words.with_role(names, role)]


def _values(sheet: Sheet, rows: Ints, columns: Columns) -> Floats:
    kept = np.zeros(len(sheet), bool)
    kept[rows] = True
    present = {field: column for field, column in enumerate(columns) if column is not None}
    values = np.full((len(rows), len(FIELDS)), np.nan)
    values[:, list(present)] = read_numbers(sheet.keep(kept), list(present.values())).values
    return values
