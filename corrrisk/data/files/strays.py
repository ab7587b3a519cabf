"""Lines that are no rows of the table, and rows of the wrong length."""

import re

import numpy as np

from corrrisk.data.files.account import MOST_PROBLEMS_SHOWN, Account, quote
from corrrisk.data.files.dates import not_a_date
from corrrisk.data.files.grid import Grid, is_filled
from corrrisk.data.files.spelling import is_number
from corrrisk.numerics.arrays import Ints

_LINES_NAMED = 5
_LIKE_A_DATE = re.compile(r"\W*\d+$|\W*\d+[-/.]\w*([-/.]\w*)?( \d.*)?$|.{0,12}\d{4}.{0,6}$")


def has_numbers(cells: list[str], date: int | None) -> bool:
    return any(is_number(cell) for column, cell in enumerate(cells) if column != date)


def check_strays(
    grid: Grid, strays: Ints, rows: Ints, heading: list[int], date: int | None, account: Account
) -> list[str]:
    """Count the lines left out, and warn of those that may have been data.

    Returns a problem for each that surely was: it has numbers, and lies among the rows or starts
    with something like a date.
    """
    problems, doubtful = [], []
    headings = [grid.row(row) for row in heading]
    top = max(heading, default=-1)
    for row in strays.tolist():
        cells = grid.row(row)
        text = cells[date] if date is not None and date < len(cells) else ""
        numbers, inside = has_numbers(cells, date), rows[0] < row < rows[-1]
        if row < top or cells in headings or re.match(r"#(?![A-Z#])|//", cells[0]):
            continue
        # Yearly figures may follow a table of months or days.
        yearly = row > rows[-1] and re.fullmatch(r"\d{4}", text)
        dated = _LIKE_A_DATE.match(text) and not yearly
        if (numbers and (inside or dated)) or (inside and text[:1].isdigit()):
            problems.append(f"{account.source}, {grid.line(row)}: {not_a_date(text, account)}")
            if len(problems) > MOST_PROBLEMS_SHOWN:
                break
        elif numbers or inside or text[:1].isdigit():
            doubtful.append(row)
    if len(strays):
        lines = ", ".join(map(str, grid.lines[strays[:_LINES_NAMED]]))
        more = ", ..." if len(strays) > _LINES_NAMED else ""
        account.facts["lines skipped"] = f"{len(strays)} ({lines}{more})"
    if doubtful:
        text = " ".join(filter(None, grid.row(doubtful[0])))
        account.warn(
            f"{len(doubtful)} line(s) without a date were skipped but may be data, first "
            f"{grid.line(doubtful[0])}: {quote(text)}."
        )
    return problems


def check_widths(grid: Grid, rows: Ints, names: tuple[str, ...], account: Account) -> list[str]:
    """A row with a cell too few or too many has its values under the wrong names."""
    needed = max((column + 1 for column, name in enumerate(names) if name), default=0)
    widths = grid.widths[rows]
    wrong = widths < needed
    if grid.separator is not None:
        # A split cell pushes the others along, even if all that falls off the end is a blank.
        usual = int(np.bincount(widths).argmax())
        if len(odd := np.flatnonzero(widths > max(usual, len(names)))) and usual == needed:
            wrong[odd] |= not is_filled(grid.cells(rows, needed - 1)).all()
    for column in range(len(names), int(widths.max())):
        longer = np.flatnonzero(widths > column)
        wrong[longer] |= is_filled(grid.cells(rows[longer], column))
    cure = "Give every row one field per column"
    if grid.separator == "," and (widths > len(names)).any():
        cure += ", and put quotes around a number or a name that holds a comma"
    return [
        f"{account.source}, {grid.line(row)}: {grid.widths[row]} fields, where the header has "
        f"{needed}. {cure}."
        for row in rows[wrong][: 1 if wrong.all() else MOST_PROBLEMS_SHOWN + 1]
    ]
