"""Dated weights, or dated numbers of shares, from a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from corrrisk.data.files import limits, words
from corrrisk.data.files.account import (
    MOST_PROBLEMS_SHOWN,
    listing,
    refusal,
    shared_warnings,
    suggestion,
)
from corrrisk.data.files.dates import Stamps
from corrrisk.data.files.encoding import warn_of_guess
from corrrisk.data.files.layout import candidate_columns, find_ticker, text_columns, without_text
from corrrisk.data.files.numbers import read_numbers
from corrrisk.data.files.opening import check_undated, open_sheet
from corrrisk.data.files.pieces import check_names
from corrrisk.data.files.sheet import Sheet, as_index
from corrrisk.data.files.spelling import is_number
from corrrisk.data.settings import LayoutSettings
from corrrisk.data.table import Reading
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats, Ints

ALWAYS = np.datetime64("1700-01-01")
"""The date of an undated file: no readable date is earlier."""
_PERCENT_SUMS = (90, 110)


class WeightsFile(LayoutSettings):
    """A file with a row for each date on which the portfolio changes."""

    path: Path
    timing: Literal["close", "open"] = "close"
    """A row is set at its date's `close`, and so applies from the next day; or at its `open`."""
    layout: Literal["wide", "long"] | None = None
    """`wide` has a column per asset, and `long` a row per date and asset."""
    model: str | None = None
    """Whose rows to use, in a file with a `model` column."""


@dataclass(frozen=True, eq=False)
class DatedAmounts:
    dates: pd.DatetimeIndex
    """Ascending, each once."""
    assets: tuple[str, ...]
    amounts: Floats
    """(dates, assets), finite."""
    warnings: tuple[str, ...] = ()
    reading: Reading | None = None


def load_weights(settings: WeightsFile, section: str = "portfolio.weights") -> DatedAmounts:
    """`section` is where the spec names the file: `portfolio.weights` or `portfolio.holdings`."""
    with limits.within_memory(str(settings.path)):
        sheet = open_sheet(settings.path, settings, section, settings.date_column)
        check_undated(sheet, settings.date_column)
        in_shares = section.endswith("holdings")
        sheet, columns = _of_model(sheet, candidate_columns(sheet), settings.model)
        assets, owners, columns = _layout(sheet, columns, settings, in_shares)
        days, values = _checked(sheet, columns, assets, owners, in_shares)
        dates, rows = np.unique(days, return_inverse=True)
        limits.check_shape(len(dates), len(assets), sheet.source)
        amounts = np.full((len(dates), len(assets)), np.nan)
        amounts[rows[:, None], owners] = values
    account = sheet.account
    if blanks := int(np.isnan(amounts).sum()):
        account.warn(f"{blanks:,} blank or omitted amount(s) count as 0, not as unchanged.")
    amounts = np.nan_to_num(amounts)
    if not in_shares and _looks_like_percent(amounts):
        account.warn(
            "the weights sum to about 100, and were read as they stand, where 1 is the whole "
            "portfolio. If they are percent, write 0.25 or 25% for 25."
        )
    warn_of_guess(assets, account)
    warnings = shared_warnings([account])
    return DatedAmounts(as_index(dates), assets, amounts, warnings, account.reading())


def _of_model(sheet: Sheet, columns: list[int], model: str | None) -> tuple[Sheet, list[int]]:
    key = sheet.account.key("model")
    found = [column for column in words.with_role(sheet.names, "model") if sheet.is_text(column)]
    if model is None and not found:
        return sheet, columns
    column = found[0] if found else sheet.find("model", "model")
    models, which = sheet.labels(column)
    if model is None and len(models) > 1:
        raise InputError(f"{sheet.source} holds several models: {listing(models)}. Set {key}.")
    if model is not None and model not in models:
        raise InputError(f"{key}: {sheet.source} has no {model!r}. {suggestion(model, models)}")
    chosen = sheet.keep(which == (0 if model is None else models.index(model)))
    return chosen, [other for other in columns if other != column]


def _layout(
    sheet: Sheet, columns: list[int], settings: WeightsFile, in_shares: bool
) -> tuple[tuple[str, ...], Ints, list[int]]:
    """The assets, the asset of each value as (1, columns) or (rows, 1), and the value columns."""
    layout, ticker = settings.layout, None
    roles: tuple[words.Role, ...] = ("shares" if in_shares else "weight", "value")
    amounts = [column for role in roles for column in words.with_role(sheet.names, role)]
    texts = text_columns(sheet, columns) if layout == "wide" or not amounts else []
    listed = not sheet.date_columns and (len(sheet) > 1 or bool(texts))
    if layout != "wide":
        surely = len(columns) > 1 and (listed or (any(map(sheet.is_text, columns[:1])) and amounts))
        ticker = find_ticker(
            sheet, columns, settings.ticker_column, (), "long" if surely else layout
        )
    if ticker is None:
        columns = without_text(sheet, columns, texts if len(texts) < len(columns) else [])
        assets = tuple(sheet.names[column] for column in columns)
        check_names(sheet, assets)
        sheet.account.facts["layout"] = "wide"
        return assets, np.arange(len(assets))[None], columns
    others = [column for column in columns if column != ticker]
    numeric = [column for column in others if not sheet.is_text(column)] or others
    if settings.column is not None:
        numeric = [sheet.find(settings.column, "column")]
    elif len(numeric) != 1:
        if not amounts:
            names = listing([sheet.names[column] for column in numeric])
            key = sheet.account.key("column")
            raise InputError(f"{sheet.source}: set {key} to the column of amounts, of {names}.")
        numeric = [sheet.find(sheet.names[amounts[0]], "column")]
    # pandas heads an unnamed series with 0.
    if (heading := sheet.names[numeric[0]]) != "0" and is_number(heading):
        raise InputError(f"{sheet.source}: the header is missing. Add the line asset,weight.")
    sheet.account.facts |= {"layout": "long", "column": sheet.names[numeric[0]]}
    labels, which = sheet.labels(ticker)
    return tuple(labels), which[:, None], numeric


def _checked(
    sheet: Sheet, columns: list[int], assets: tuple[str, ...], owners: Ints, in_shares: bool
) -> tuple[Stamps, Floats]:
    """Each row's day and amounts, or every fault at once."""
    problems: list[str] = []
    days = np.full(len(sheet), ALWAYS)
    try:
        if (stamps := sheet.stamps()) is not None:
            days = stamps.astype("datetime64[D]")
        problems += _repeats(sheet, days, assets, owners)
    except InputError as error:
        problems.append(str(error))
    try:
        numbers = read_numbers(sheet, columns)
    except InputError as error:
        raise refusal([*problems, str(error)]) from None
    if in_shares and numbers.in_percent:
        problems.append(f"{sheet.source} holds percent, not shares. Give it as portfolio.weights.")
    for row in np.flatnonzero(np.isinf(numbers.values).any(axis=1))[:MOST_PROBLEMS_SHOWN].tolist():
        problems.append(f"{sheet.place(row)}: an amount is infinite. Correct it.")
    if problems:
        raise refusal(problems)
    return days, numbers.values


def _repeats(sheet: Sheet, days: Stamps, assets: tuple[str, ...], owners: Ints) -> Iterator[str]:
    is_long = sheet.account.facts["layout"] == "long"
    of_row = owners[:, 0] if is_long else np.zeros(len(days), np.int64)
    keys = days.astype(np.int64) * len(assets) + of_row
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    for row in np.flatnonzero(firsts[which] != np.arange(len(keys)))[:MOST_PROBLEMS_SHOWN].tolist():
        what = repr(assets[of_row[row]]) if is_long else "the portfolio"
        when = f" for {days[row]}" if sheet.date_columns else ", without a date"
        other = sheet.grid.line(sheet.rows[firsts[which[row]]])
        yield f"{sheet.place(row)}: {what} is repeated{when} (also on {other}). Keep one row."
    if is_long and "" in assets:
        row = int(np.argmax(of_row == assets.index("")))
        yield f"{sheet.place(row)}: the asset has no name. Give it one, or delete the row."


def _looks_like_percent(amounts: Floats) -> bool:
    low, high = _PERCENT_SUMS
    sums = np.concatenate([amounts.sum(axis=1), np.abs(amounts).sum(axis=1)])
    return bool(((low <= sums) & (sums <= high)).any())
