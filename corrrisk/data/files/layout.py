"""Which columns of a sheet hold the assets' values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrrisk.data.files import days, words
from corrrisk.data.files.account import listing, quote
from corrrisk.data.files.fields import choose_field
from corrrisk.data.files.grid import distinct
from corrrisk.data.files.headings import is_field, split_compound
from corrrisk.data.files.opening import is_counter
from corrrisk.data.files.sheet import Sheet, named
from corrrisk.data.files.spelling import is_number
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError

_VALUE_ROLES = frozenset(("adjusted", "close", "price", "value", "return", "log_return"))
_BAR_ROLES = frozenset(("open", "high", "low", "close", "adjusted", "volume"))


@dataclass(frozen=True)
class Layout:
    columns: tuple[int, ...]
    assets: tuple[str, ...] = ()
    """The asset of each column, unless `ticker` is the column that names each row's."""
    ticker: int | None = None
    field: str | None = None
    """The entry of `data.assets` that chose the column, and so names no asset."""


def find_layout(sheet: Sheet, settings: DataSettings, alone: bool) -> Layout:
    """`alone` is whether this is the only file."""
    columns = candidate_columns(sheet)
    facts = sheet.account.facts
    if settings.layout in (None, "long") and sheet.tickers is None:
        listed = settings.assets or ()
        ticker = find_ticker(sheet, columns, settings.ticker_column, listed, settings.layout)
        if ticker is not None:
            facts["layout"] = f"long, by {quote(sheet.names[ticker])}"
            others = [column for column in columns if column != ticker]
            chosen, field = choose_field(sheet, others, settings, sheet.labels(ticker)[0])
            return Layout((_only(sheet, chosen),), ticker=ticker, field=field)
    if settings.layout is None:
        sheet = _with_compound_names_split(sheet, columns, settings)
    if sheet.tickers is not None:
        facts["layout"] = "wide, with fields for each asset"
        chosen, field = choose_field(sheet, columns, settings, sheet.tickers)
        return Layout(tuple(chosen), tuple(sheet.tickers[column] for column in chosen), field=field)
    names = [sheet.names[column] for column in columns]
    stem = sheet.account.stem
    # In a lone file, `assets: [Close]` picks a column and names the asset after it.
    by_stem = bool(named(settings.assets or (), stem))
    by_name = alone and settings.assets is not None and not by_stem
    single = settings.column is not None or _is_one_asset(names)
    if settings.layout == "single" or (settings.layout is None and single):
        folded = {name.casefold() for name in settings.assets or ()}
        as_columns = by_name and folded <= set(map(str.casefold, names)) and not settings.column
        if not as_columns:
            facts["layout"] = "one asset"
            chosen, field = choose_field(sheet, columns, settings, [stem])
            column = _only(sheet, chosen)
            keeps_name = alone and not by_stem and (len(columns) == 1 or not _is_one_asset(names))
            name = sheet.names[column] if keeps_name or not stem else stem
            return Layout((column,), (name,), field=field)
    facts["layout"] = "wide"
    return _wide(sheet, columns, settings)


def candidate_columns(sheet: Sheet) -> list[int]:
    """All but the dates, the times, row numbers and empty margins."""
    clock = sheet.clock_column
    columns = [
        column
        for column, name in enumerate(sheet.names)
        if column not in (*sheet.date_columns, clock)
        and not (re.fullmatch(r"(Unnamed: \d+)?", name) and sheet.is_blank(column))
        and not (column < 2 and is_counter(sheet, column))
    ]
    if not columns:
        raise InputError(
            f"{sheet.source} has only one column. It needs values beside the dates; if it has "
            f"them, set {sheet.account.key('separator')}."
        )
    return columns


def find_ticker(
    sheet: Sheet, columns: list[int], wanted: str | None, assets: Sequence[str], layout: str | None
) -> int | None:
    """The column that names each row's asset, in a long table."""
    if wanted is not None:
        return sheet.find(wanted, "ticker_column")
    dates = sheet.written_dates
    repeats = dates is not None and 4 * len(np.unique(dates.which)) <= 3 * len(sheet)
    headed = [
        column
        for column in words.with_role(sheet.names, "ticker")
        if column in columns and _holds_names(sheet, column, repeats or layout == "long")
    ]
    if not headed and (repeats or layout == "long" or "" in sheet.names):
        texts = [c for c in columns if sheet.is_text(c) and not days.is_date(sheet.sample(c)[0])]
        texts = [c for c in texts if repeats or layout == "long" or not sheet.names[c]]
        headed = sorted(texts, key=lambda column: -len(distinct(sheet.texts(column))[0]))
        headed = [c for c in headed if layout == "long" or _tells_rows_apart(sheet, c)]
    if len(columns) > 1 and headed:
        holding = (column for column in headed if set(assets) & set(sheet.labels(column)[0]))
        return next(holding, headed[0]) if assets else headed[0]
    if layout == "long" and len(columns) == 2 and _holds_names(sheet, columns[0], True):
        return columns[0]
    if layout == "long":
        raise InputError(
            f"{sheet.source}: no column names the assets. Set {sheet.account.key('ticker_column')} "
            f"to one of {listing(sheet.names)}."
        )
    return None


def _tells_rows_apart(sheet: Sheet, column: int) -> bool:
    """Tickers differ between the rows of one date. A weekday or a currency does not."""
    names, which = sheet.labels(column)
    if sheet.written_dates is None:
        return len(names) > 1
    dates = sheet.written_dates.which
    return len(np.unique(dates * len(names) + which)) > len(np.unique(dates))


def _holds_names(sheet: Sheet, column: int, dates_repeat: bool) -> bool:
    """A wide file may have an asset called CODE, and a long one may number its assets."""
    sample = sheet.sample(column)
    if any(re.fullmatch(r"[-+]?\d*[.,]\d+", cell) for cell in sample):
        return False
    if not all(cell.isdecimal() for cell in sample):
        return True
    few = 4 * len(set(sample)) <= len(sample)
    return dates_repeat or few or words.fold(sheet.names[column]) in ("permno", "ticker", "symbol")


def _only(sheet: Sheet, chosen: list[int]) -> int:
    if len(chosen) > 1:
        raise InputError(
            f"{sheet.source}: {len(chosen)} columns are called {sheet.names[chosen[0]]!r}. Keep "
            "only one of them, or give each its asset's name."
        )
    return chosen[0]


def _is_one_asset(names: list[str]) -> bool:
    """LOW and OPEN are tickers too, so it takes more than one such word."""
    roles = {words.role_of(name) for name in names}
    mostly = 2 * sum(map(is_field, names)) > len(names)
    return bool(roles & _VALUE_ROLES and mostly) or len(roles & _BAR_ROLES) >= 3


def _with_compound_names_split(sheet: Sheet, columns: list[int], settings: DataSettings) -> Sheet:
    names = [sheet.names[column] for column in columns]
    if sheet.tickers is not None or set(settings.assets or ()) & set(names):
        return sheet
    parts = {}
    for column, name in zip(columns, names, strict=True):
        if is_field(name) or (split := split_compound(name[:100])) is None:
            return sheet
        parts[column] = split
    fields, tickers = zip(*parts.values(), strict=True)
    lone_field = len(set(tickers)) == len(tickers)
    if (
        lone_field
        and not set(settings.assets or ()) & set(tickers)
        and not named(fields, settings.column or "")
    ):
        return sheet
    pairs = [parts.get(column, (name, "")) for column, name in enumerate(sheet.names)]
    return replace(sheet, names=tuple(f for f, _ in pairs), tickers=tuple(t for _, t in pairs))


def _wide(sheet: Sheet, columns: list[int], settings: DataSettings) -> Layout:
    texts = text_columns(sheet, columns)
    if settings.assets is None:
        if len(texts) < len(columns):
            columns = without_text(sheet, columns, texts)
        if volumes := [c for c in columns if words.role_of(sheet.names[c]) == "volume"]:
            sheet.account.warn(
                f"the column {quote(sheet.names[volumes[0]])} was read as an asset. If it is none, "
                "list the assets in data.assets."
            )
    return Layout(tuple(columns), tuple(sheet.names[column] for column in columns))


def text_columns(sheet: Sheet, columns: list[int]) -> list[int]:
    """The columns without a single number. Refuses one that dates its neighbours differently."""
    probe = sheet.grid.cells(sheet.rows[len(sheet) // 2], columns).to_pylist()
    odd = [
        c for c, cell in zip(columns, probe, strict=True) if not re.fullmatch(r"-?\d*\.\d+", cell)
    ]
    for column in odd if len(sheet.date_columns) == 1 else []:
        sample, headed = sheet.sample(column), words.names_dates(sheet.names[column])
        dated = sample and all(days.is_date(cell, bare=headed) for cell in sample)
        if dated and not sheet.texts(column).equals(sheet.texts(sheet.date_columns[0])):
            raise InputError(
                f"{sheet.source}: column {column + 1} holds dates too, and they differ from those "
                f"of column {sheet.date_columns[0] + 1}. Keep one column of dates, or give each "
                "asset a file of its own."
            )
    return [column for column in odd if _without_numbers(sheet, column)]


def _without_numbers(sheet: Sheet, column: int) -> bool:
    if words.names_dates(sheet.names[column]) and sheet.date_columns:
        return True
    # Numbers in a spelling that we do not know must be refused, not skipped.
    worded = all(
        days.is_date(c) or not re.match(r"\W*\w{0,3}\W*\d", c) for c in sheet.sample(column)
    )
    return worded and sheet.is_text(column) and not any(map(is_number, sheet.labels(column)[0]))


def without_text(sheet: Sheet, columns: list[int], texts: list[int]) -> list[int]:
    if texts:
        skipped = listing([sheet.names[column] for column in texts])
        sheet.account.warn(f"columns without numbers were skipped: {skipped}.")
    return [column for column in columns if column not in texts]
