"""One sheet to the values that it contributes to the table."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrrisk.data.files import limits, words
from corrrisk.data.files.account import Account
from corrrisk.data.files.dates import Stamps
from corrrisk.data.files.encoding import warn_of_guess
from corrrisk.data.files.fields import looks_like_bars, read_values
from corrrisk.data.files.layout import Layout, find_layout
from corrrisk.data.files.opening import check_undated
from corrrisk.data.files.sheet import Sheet, as_index
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats, Ints

FIRST_MADE_UP_DAY = np.datetime64("2000-01-03")
_BARS_A_DAY = 1.5
"""With more times than this to a day, rows are intraday bars and not a few repeated dates."""
_FRIDAY, _SUNDAY = 4, 6
_WEEKS_TO_JUDGE = 4


@dataclass(frozen=True, eq=False)
class Piece:
    account: Account
    offered: tuple[str, ...]
    """Every asset in the file, chosen or not."""
    assets: tuple[str, ...]
    days: Stamps
    """(rows,), in the file's order."""
    lines: Ints
    line_word: str
    owners: Ints
    """Which of `assets` each value belongs to: (1, columns), or (rows, 1) for a long table."""
    values: Floats
    """(rows, columns)."""
    last_day: np.datetime64
    dated: bool
    in_percent: bool
    field: str | None


def read_piece(sheet: Sheet, settings: DataSettings, alone: bool) -> Piece:
    account = sheet.account
    check_undated(sheet, settings.date_column)
    stamps = sheet.stamps()
    layout = find_layout(sheet, settings, alone)
    offered, owners = _owners(sheet, layout)
    offered = as_spelled(offered, settings.assets or ())
    row_owners = owners[:, 0] if layout.ticker is not None else np.zeros(len(sheet), np.int64)
    if stamps is None:
        days = _made_up_days(row_owners, account)
    else:
        days = stamps.astype("datetime64[D]")
        _check_times(sheet, stamps, row_owners)
        if settings.date_column is None and settings.date_format is None:
            _warn_of_bare_dates(sheet)
        account.facts["order"] = _order(days, row_owners)
    wanted = set(settings.assets or ()) - {layout.field} or set(offered)
    chosen = np.array([name in wanted for name in offered])
    assets = tuple(name for name in offered if name in wanted)
    limits.ASSETS.check(len(assets), sheet.source)
    kept = days >= np.datetime64(settings.start or days.min(), "D")
    renumbered, columns = np.cumsum(chosen) - 1, list(layout.columns)
    if layout.ticker is None:
        check_names(sheet, assets)
        columns = [column for column, keep in zip(columns, chosen, strict=True) if keep]
        owners = np.arange(len(columns))[None]
    else:
        kept &= chosen[row_owners]
        owners = renumbered[owners[kept]]
        if "" in assets:
            row = int(np.argmax(row_owners == offered.index("")))
            raise InputError(f"{sheet.place(row)}: the asset has no name. Give it one.")
    part = sheet.keep(kept)
    values, in_percent = np.empty((len(part), len(columns))), False
    if values.size:
        numbers = read_values(part, columns)
        values, in_percent = numbers.values, numbers.in_percent
    if account.facts["layout"] == "wide" and not settings.assets and not settings.layout:
        _warn_of_bars(values, account)
    warn_of_guess(tuple(name for name in assets if name != account.stem), account)
    account.facts["rows"] = f"{len(part):,}" + ("" if kept.all() else f" of {len(sheet):,}")
    account.facts["missing cells"] = f"{np.isnan(values).sum():,}"
    return Piece(
        account=account,
        offered=offered,
        assets=assets,
        days=days[kept],
        lines=sheet.grid.lines[part.rows],
        line_word=sheet.grid.line(0).split()[0],
        owners=owners,
        values=values,
        last_day=days.max(),
        dated=stamps is not None,
        in_percent=in_percent,
        field=layout.field,
    )


def _owners(sheet: Sheet, layout: Layout) -> tuple[tuple[str, ...], Ints]:
    if layout.ticker is None:
        return layout.assets, np.arange(len(layout.assets))[None]
    names, which = sheet.labels(layout.ticker)
    return tuple(names), which[:, None]


def as_spelled(offered: tuple[str, ...], wanted: tuple[str, ...]) -> tuple[str, ...]:
    """The file's `ko` is the spec's `KO`, unless either of them has both."""
    in_file, in_spec = (Counter(map(str.casefold, names)) for names in (offered, wanted))
    spellings = {name.casefold(): name for name in wanted if in_spec[name.casefold()] == 1}
    return tuple(
        spellings.get(name.casefold(), name) if in_file[name.casefold()] == 1 else name
        for name in offered
    )


def check_names(sheet: Sheet, assets: tuple[str, ...]) -> None:
    for name, count in Counter(assets).items():
        if not name:
            raise InputError(f"{sheet.source}: a column has no name. Name it, or remove it.")
        if count > 1:
            raise InputError(
                f"{sheet.source}: {count} columns are called {name!r}. Keep only one of them."
            )


def occurrences(keys: Ints) -> Ints:
    """For each key, how often it has come before."""
    return np.asarray(pd.Series(keys).groupby(keys, sort=False).cumcount(), np.int64)


def _made_up_days(owners: Ints, account: Account) -> Stamps:
    account.facts["date format"] = "none"
    account.warn(
        f"the rows have no dates, so they were taken as oldest first and given weekdays from "
        f"{FIRST_MADE_UP_DAY}. If a column does date them, set {account.key('date_column')}."
    )
    return np.asarray(np.busday_offset(FIRST_MADE_UP_DAY, occurrences(owners)))


def _warn_of_bare_dates(sheet: Sheet) -> None:
    column, *parts = sheet.date_columns
    name, first = sheet.names[column], sheet.texts(column)[0].as_py()
    if not parts and first.isdecimal() and name and not words.names_dates(name):
        sheet.account.warn(
            f"the numbers under {name!r} were read as dates. Set data.date_column to that name "
            "if they are, or to none if they are values."
        )


def _check_times(sheet: Sheet, stamps: Stamps, owners: Ints) -> None:
    index = as_index(stamps)
    if (index.to_numpy() == stamps).all():
        return
    rows = pd.DataFrame({"owner": owners, "day": index, "time": stamps}).drop_duplicates()
    again = rows.duplicated(["owner", "day"])
    if len(rows) > _BARS_A_DAY * (~again).sum():
        raise InputError(
            f"{sheet.place(rows.index[again][0])}: a second time of day for one date, so these "
            "are intraday bars. Set data.kind to bars, or give one row a day."
        )
    weekdays = index.day_of_week
    if (weekdays == _SUNDAY).sum() >= _WEEKS_TO_JUDGE and not (weekdays == _FRIDAY).any():
        sheet.account.warn(
            "the rows run from Sunday to Thursday. If they are local midnights written in UTC, "
            "every date is a day early: write them in the market's own time zone."
        )


def _order(days: Stamps, owners: Ints) -> str:
    by_asset = np.argsort(owners, kind="stable")
    steps = np.diff(days[by_asset].astype(np.int64))[np.diff(owners[by_asset]) == 0]
    if (steps >= 0).all():
        return "oldest first"
    return "newest first" if (steps <= 0).all() else "unsorted"


def _warn_of_bars(values: Floats, account: Account) -> None:
    if looks_like_bars(values):
        account.warn(
            "the columns were read as assets, but look like one asset's open, high, low and "
            "close. If so, name the close in data.column; if not, set data.layout to wide."
        )
