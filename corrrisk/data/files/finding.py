"""The table in a grid, among titles, notes, footers and other tables."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from corrrisk.data.files import days, words
from corrrisk.data.files.account import Account, pick, quote, refusal
from corrrisk.data.files.date_column import find_date_columns, written_dates
from corrrisk.data.files.dates import WrittenDates, not_a_date
from corrrisk.data.files.grid import Grid, is_filled, spread
from corrrisk.data.files.headings import Heading, find_heading
from corrrisk.data.files.sheet import Sheet
from corrrisk.data.files.spelling import is_missing, is_number
from corrrisk.data.files.strays import check_strays, check_widths, has_numbers
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Ints

_LONGEST_PREAMBLE = 200
_MOST_INTERRUPTIONS = 20_000
_ROWS_SAMPLED = 20


@dataclass
class _Block:
    """A table in the making: the rows above it, and its runs of data rows."""

    above: range
    runs: list[range] = field(default_factory=list)

    @property
    def rows(self) -> Ints:
        return np.concatenate([np.arange(run.start, run.stop) for run in self.runs])


def find_table(grid: Grid, account: Account, date_column: str | None) -> Sheet:
    if not len(grid):
        raise no_rows(account)
    top = np.arange(min(len(grid), _LONGEST_PREAMBLE))

    @cache
    def headings(column: int) -> list[str]:
        cells = grid.cells(top, column).unique().to_pylist()
        return [cell for cell in cells if cell == date_column or not is_number(cell)]

    columns = find_date_columns(grid, headings, date_column, account)
    dates = written_dates(grid, columns, account) if columns else None
    if dates is None or not dates.possible.any():
        block, date = _undated_block(grid, account), None
        stop = len(grid)
    else:
        date = columns[0]
        block, stop = _choose(_dated_blocks(grid, dates, date, account), grid, account)
    rows = block.rows
    above = block.above[-_LONGEST_PREAMBLE:]
    width = _filled_width(grid, rows)
    heading = find_heading([grid.row(row) for row in above], width, date)
    names = _names(heading, grid, rows, width, date, account)
    used = [above[at] for at in heading.rows] if heading else []
    strays = np.setdiff1d(np.arange(above.start, stop), np.concatenate([rows, used]), True)
    problems = check_strays(grid, strays, rows, used, date, account)
    if problems := problems + check_widths(grid, rows, names, account):
        raise refusal(problems)
    tickers = heading.tickers if heading else None
    return Sheet(account, grid, rows, names, columns, dates and dates.take(rows), tickers)


def no_rows(account: Account) -> InputError:
    return InputError(
        f"{account.source} has no rows of data. It needs a header, then rows of a date and numbers."
    )


def _filled_width(grid: Grid, rows: Ints) -> int:
    """The usual number of cells in a row, without those after the last that is ever filled."""
    sample = rows[spread(len(rows), _ROWS_SAMPLED)]
    width = int(np.median(grid.widths[sample]))
    filled = is_filled(grid.cells(sample, np.arange(width))).reshape(-1, width).any(axis=0)
    return int(np.flatnonzero(filled).max(initial=0)) + 1


def _undated_block(grid: Grid, account: Account) -> _Block:
    """From the first row that has numbers where most rows have, to the last with any."""
    sample = [grid.row(row) for row in spread(len(grid), _ROWS_SAMPLED)]
    counts = Counter(at for row in sample for at, cell in enumerate(row) if is_number(cell))
    numeric = [at for at, count in counts.items() if 2 * count >= max(counts.values())]

    def is_data(row: int) -> bool:
        cells = grid.cells(row, numeric).to_pylist()
        fits = all(is_number(cell) or is_missing(cell) for cell in cells)
        # pandas numbers the columns that have no names.
        unnamed = grid.row(row) == ["", *map(str, range(grid.widths[row] - 1))]
        return fits and any(cells) and grid.widths[row] > max(numeric) and not unnamed

    rows = range(len(grid))
    first = next(filter(is_data, rows[:_LONGEST_PREAMBLE]), None) if numeric else None
    if first is None:
        raise no_rows(account)
    tail = reversed(rows[first:][-_LONGEST_PREAMBLE:])
    last = next((r for r in tail if is_data(r) or has_numbers(grid.row(r), None)), rows[-1])
    # A faulty first row must not pass for a title, nor for the header.
    while first > 1 and has_numbers(grid.row(first - 1), None):
        if grid.widths[first - 2] != grid.widths[first]:
            break
        first -= 1
    return _Block(range(first), [range(first, last + 1)])


def _dated_blocks(grid: Grid, dates: WrittenDates, date: int, account: Account) -> list[_Block]:
    edges = np.flatnonzero(np.diff(dates.possible, prepend=False, append=False)).reshape(-1, 2)
    if len(edges) > _MOST_INTERRUPTIONS:
        row = edges[0, 1]
        problem = not_a_date(dates.texts[row].as_py(), account)
        raise InputError(f"{account.source}, {grid.line(row)}, and thousands more: {problem}")
    runs = [range(start, stop) for start, stop in edges.tolist()]
    # A title may hold a date, but no numbers beside it.
    while len(runs) > 1 and len(runs[0]) <= 2 and _is_title(grid, runs[0], runs[1], date):
        del runs[0]
    blocks = [_Block(range(runs[0].start), [runs[0]])]
    for run in runs[1:]:
        block = blocks[-1]
        between = range(block.runs[-1].stop, run.start)
        heading = grid.row(between[-1])
        if _repeats(grid, between[-1], block):
            # The header of a new page or of an appended file, unless the dates start again.
            goes_on = len(between) == 1 or dates.which[run.start] not in dates.which[block.rows]
        else:
            goes_on = not _looks_like_heading(heading, date)
        if goes_on:
            block.runs.append(run)
        elif len(between) == 1 and np.diff(grid.lines[between[0] - 1 : run.start]).max() == 1:
            raise InputError(
                f"{account.source}, {grid.line(between[0])}: this looks like a second header, and "
                "differs from the first. Delete it, or put each table in a file of its own."
            )
        else:
            blocks.append(_Block(between, [run]))
    return blocks


def _is_title(grid: Grid, run: range, following: range, date: int) -> bool:
    cells = [grid.row(row) for row in run]
    headed = _looks_like_heading(grid.row(following.start - 1), date)
    return headed and not any(has_numbers(row, date) for row in cells)


def _looks_like_heading(cells: list[str], date: int) -> bool:
    if date >= len(cells) or re.match(r"#|.*\d", cells[date]):
        return False
    others = [cell for column, cell in enumerate(cells) if column != date and cell]
    if words.names_dates(cells[date]):
        return bool(others)
    worded = [cell for cell in others if not is_number(cell) and not is_missing(cell)]
    return 2 * len(worded) > len(cells) - 1 and not has_numbers(cells, date)


def _repeats(grid: Grid, row: int, block: _Block) -> bool:
    return any(grid.row(row) == grid.row(earlier) for earlier in block.above[-3:])


def _choose(blocks: list[_Block], grid: Grid, account: Account) -> tuple[_Block, int]:
    """The table to read, and the row at which the next one's title begins."""
    titles = [
        grid.row(block.above[-2])[0] if len(block.above) > 1 else f"table {number}"
        for number, block in enumerate(blocks, 1)
    ]
    chosen = 0
    if account.settings.sheet is not None and grid.separator is not None:
        chosen = pick(titles, account)
    elif len(blocks) > 1:
        other = f"Choose with {account.key('sheet')}: 1, 2, ..."
        account.warn(
            f"the file holds {len(blocks)} tables, and only the first was read; the second starts "
            f"on {grid.line(blocks[1].runs[0].start)} ({quote(titles[1])}). "
            + (other if grid.separator else "Give each a sheet of its own.")
        )
    if len(blocks) > 1:
        account.facts["table"] = f"{chosen + 1} of {len(blocks)}"
    following = blocks[chosen + 1 :]
    # What lies just above the next table is its title and its header.
    return blocks[chosen], following[0].above[-2:].start if following else len(grid)


def _names(
    heading: Heading | None, grid: Grid, rows: Ints, width: int, date: int | None, account: Account
) -> tuple[str, ...]:
    first = grid.row(rows[0])
    if sum(map(days.is_date, first)) > max(2, len(first) // 2) and heading is None:
        raise _sideways(account)
    if heading is None:
        numeric = [at for at, cell in enumerate(first[:width]) if at != date and is_number(cell)]
        if len(numeric) > 1 or width > 2 + (date is not None):
            raise InputError(
                f"{account.source}, {grid.line(rows[0])}: the header is missing. Add a line above "
                "this one that names the columns."
            )
        account.facts["header"] = "none"
        value = numeric[0] if numeric else width - 1
        return tuple(account.stem if at == value != date else "" for at in range(width))
    names = heading.names
    if sum(map(days.is_date, names)) > max(1, len(names) // 2):
        raise _sideways(account)
    # R writes no heading for its row names, so that the header is one cell short.
    if heading.written == width - 1 and heading.tickers is None:
        named = date is not None and words.names_dates(names[date])
        counted = first[0] == "1" and grid.row(rows[-1])[0] == str(len(rows))
        if not named and (date == 0 or counted):
            return ("", *names[:-1])
    return names[: heading.written]


def _sideways(account: Account) -> InputError:
    return InputError(
        f"{account.source} has its dates across the top. Transpose it, so that each date has a row."
    )
