"""The rows above the data to a name for each column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from corrrisk.data.files import words
from corrrisk.data.files.sheet import unguard
from corrrisk.data.files.spelling import is_number

FIELD_ROLES = frozenset(
    ("adjusted", "close", "price", "value", "return", "log_return", "change")
) | {"open", "high", "low", "volume", "detail"}


@dataclass(frozen=True)
class Heading:
    names: tuple[str, ...]
    rows: tuple[int, ...]
    """Which of the rows above the data it was made of."""
    written: int
    """The number of its cells, before it was padded to the width of the data."""
    tickers: tuple[str, ...] | None = None


def is_field(name: str) -> bool:
    return words.role_of(name) in FIELD_ROLES


def find_heading(above: Sequence[list[str]], width: int, date: int | None) -> Heading | None:
    """`above` are the rows before the first of data, which fills `width` columns."""
    rows = [[unguard(cell) for cell in row] + [""] * (width - len(row)) for row in above]
    if not rows:
        return None
    if date is not None and (stacked := _stacked(rows, date)):
        return stacked
    headed = [at for at, row in enumerate(rows) if date is not None and _heads_dates(row, date)]
    full = [at for at, row in enumerate(rows) if _could_head(row, width, date)]
    if date is not None and headed and not any(_others(rows[headed[-1]], date)):
        # pandas writes the name of the index on a row of its own.
        label = headed.pop()
        if full and full[-1] == label - 1:
            rows[label - 1][date] = rows[label][date]
            return Heading(tuple(rows[label - 1]), (label - 1, label), len(above[label - 1]))
    # A row of units or currencies may stand between the names and the data.
    distinct = [at for at in full[-3:] if _all_differ(_others(rows[at], date))]
    choice = [at for at in headed if at in full or at == len(rows) - 1] or distinct or full
    if not choice:
        return None
    at = choice[-1]
    first, *others = rows[at]
    return Heading((first.lstrip("# ") or first, *others), (at,), len(above[at]))


def _heads_dates(row: list[str], date: int) -> bool:
    return date < len(row) and words.names_dates(row[date])


def _others(row: list[str], date: int | None) -> list[str]:
    return [cell for column, cell in enumerate(row) if column != date]


def _all_differ(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(set(filled)) == len(filled)


def _could_head(row: list[str], width: int, date: int | None) -> bool:
    """A ticker may be all digits, but a row of fractions is data."""
    filled = [cell for cell in _others(row, date) if cell]
    fractions = sum(is_number(cell) and not cell.isdecimal() for cell in filled)
    wide_enough = 2 * len(filled) >= width - (date is not None) - 1
    named = date is not None and _heads_dates(row, date)
    return bool(filled) and wide_enough and (named or 2 * fractions < len(filled))


def _stacked(rows: list[list[str]], date: int) -> Heading | None:
    """A row of fields and a row of tickers, in either order, as yfinance and Bloomberg write."""
    labelled = not any(_others(rows[-1], date))
    last = len(rows) - 1 - labelled
    if last < 1 or max(map(len, rows[last - 1 :])) != min(map(len, rows[last - 1 :])):
        return None
    pair = [rows[last - 1], rows[last]]
    tagged = any(words.role_of(row[date]) == "ticker" for row in pair)
    repeated = not _all_differ(_others(pair[1], date)) and any(_others(pair[0], date)[1:])
    if not (labelled or tagged or repeated):
        return None
    # A merged cell has its text in its first column only.
    upper = _others(pair[0], date)
    for column in range(1, len(upper)):
        upper[column] = upper[column] or upper[column - 1]
    upper.insert(date, "")
    lower = [*pair[1][:date], "", *pair[1][date + 1 :]]
    levels = two_levels([top if low else "" for top, low in zip(upper, lower, strict=True)], lower)
    if levels is None:
        return None
    fields, tickers = levels
    label = rows[-1][date] if labelled or _heads_dates(rows[-1], date) else ""
    names = (*fields[:date], label, *fields[date + 1 :])
    return Heading(names, tuple(range(last - 1, len(rows))), len(names), tickers)


def two_levels(
    upper: Sequence[str], lower: Sequence[str]
) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
    """(fields, tickers), if one of the levels is made of words such as Close."""
    shares = [
        sum(map(is_field, filled)) / max(len(filled), 1)
        for filled in ({name for name in level if name} for level in (upper, lower))
    ]
    if max(shares) < 0.5 or shares[0] == shares[1] or not (any(upper) and any(lower)):
        return None
    return (tuple(upper), tuple(lower)) if shares[0] > shares[1] else (tuple(lower), tuple(upper))


def split_compound(name: str) -> tuple[str, str] | None:
    """(field, ticker) of `AAPL.Close`, `Adj Close_AAPL` or `('Close', 'AAPL')`."""
    cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer(r"[ ._:,|-]+", name)]
    pairs = [*((right, left) for left, right in cuts), *reversed(cuts)]
    for field, ticker in pairs:
        field, ticker = field.strip("()' "), ticker.strip("()' ")
        if ticker and is_field(field):
            return field, ticker
    return None
