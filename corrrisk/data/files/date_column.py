"""Which column of a grid holds the dates."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrrisk.data.files import days, words
from corrrisk.data.files.account import Account
from corrrisk.data.files.dates import WrittenDates, parse_dates
from corrrisk.data.files.grid import Grid, spread
from corrrisk.data.files.sheet import named

UNDATED = "none"

_ROWS_SAMPLED = 40
_ROWS_PROBED = 6
_FEWEST_SERIALS = 5
_LIKELY_SERIALS = range(20_000, 60_000)
"""1954 to 2064."""

Headings = Callable[[int], list[str]]
"""The texts that may be a column's heading."""


def find_date_columns(
    grid: Grid, headings: Headings, wanted: str | None, account: Account
) -> tuple[int, ...]:
    if wanted is not None and wanted.lower() == UNDATED:
        return ()
    width = int(grid.widths.max())
    if wanted is not None:
        return tuple(column for column in range(width) if named(headings(column), wanted))[:1]
    date_format = account.settings.date_format

    def is_date(text: str, bare: bool) -> bool:
        formatted = date_format is not None and bool(days.by_format(text, date_format).style)
        return formatted or days.is_date(text, bare)

    probed = grid.cells(spread(len(grid), _ROWS_PROBED), np.arange(width)).to_pylist()
    likely = sorted({at % width for at, cell in enumerate(probed) if is_date(cell, bare=True)})
    ranked = []
    for column in likely:
        cells = grid.cells(spread(len(grid), _ROWS_SAMPLED), column).to_pylist()
        cells = [cell for cell in cells if re.search(r"\d", cell)]
        titles = headings(column)
        headed = any(map(words.names_dates, titles))
        dates = [cell for cell in cells if is_date(cell, bare=headed)]
        if (headed and dates) or 2 * len(dates) > len(cells) or _counts_days(cells, column):
            ranked.append((not words.with_role(titles, "date"), not headed, column))
    return (min(ranked)[-1],) if ranked else _in_parts(headings, width)


def _counts_days(cells: list[str], column: int) -> bool:
    """Whether plain numbers are dates though no heading says so. Prices can look the same."""
    compact = [c for c in cells if len(c) == 8 or (len(c) == 6 and column == 0)]
    if 2 * sum(c.isdecimal() and days.is_date(c, bare=True) for c in compact) > len(cells):
        return True
    serials = [int(c) for c in cells if len(c) == 5 and c.isdecimal() and int(c) in _LIKELY_SERIALS]
    enough = len(set(serials)) >= max(_FEWEST_SERIALS, len(cells) - 2)
    return column == 0 and enough and serials in (sorted(serials), sorted(serials)[::-1])


def _in_parts(headings: Headings, width: int) -> tuple[int, ...]:
    """The columns of year, month and perhaps day."""
    roles = {words.role_of(t): column for column in range(min(width, 8)) for t in headings(column)}
    if "year" not in roles or "month" not in roles:
        return ()
    return (roles["year"], roles["month"], *([roles["day"]] if "day" in roles else []))


def written_dates(grid: Grid, columns: tuple[int, ...], account: Account) -> WrittenDates:
    """Of every row of the grid."""
    parts = [grid.cells(np.arange(len(grid)), column) for column in columns]
    texts = pc.binary_join_element_wise(*parts, pa.scalar("-", pa.large_string()))
    return parse_dates(texts, account.settings.date_format)
