"""A file of any form, or a frame, to its sheets."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from corrrisk.data.files import words
from corrrisk.data.files.account import Account, listing, pick, suggestion
from corrrisk.data.files.archives import contents, form_of
from corrrisk.data.files.date_column import UNDATED
from corrrisk.data.files.dates import not_a_date
from corrrisk.data.files.delimited import split_text
from corrrisk.data.files.encoding import decode
from corrrisk.data.files.finding import find_table, no_rows
from corrrisk.data.files.frames import frame_sheet, read_parquet
from corrrisk.data.files.paths import stem_of
from corrrisk.data.files.sheet import Sheet
from corrrisk.data.files.workbook import sheets_of
from corrrisk.data.settings import ReadingSettings
from corrrisk.errors import InputError

FRAME = "the data frame"


def open_sheets(
    source: Path | pd.DataFrame, settings: ReadingSettings, section: str, date_column: str | None
) -> Iterator[Sheet]:
    """One sheet; or, of a zip archive, one for each file. `section` holds the reading keys."""
    if not isinstance(source, Path):
        yield frame_sheet(source, Account(FRAME, settings, section), date_column)
        return
    whole = Account(str(source), settings, section, stem_of(source.name))
    for content, account in contents(source, whole):
        form = form_of(content)
        account.facts["format"] = form
        if form == "parquet":
            yield frame_sheet(read_parquet(content, account.source), account, date_column)
        elif form == "text":
            yield find_table(split_text(decode(content, account), account), account, date_column)
        else:
            yield _from_workbook(content, account, date_column)


def open_sheet(
    source: Path | pd.DataFrame, settings: ReadingSettings, section: str, date_column: str | None
) -> Sheet:
    sheets = open_sheets(source, settings, section, date_column)
    first = next(sheets)
    if next(sheets, None) is not None:
        raise InputError(f"{source} holds several files. Name one in {section}.sheet.")
    return first


def _from_workbook(content: bytes, account: Account, date_column: str | None) -> Sheet:
    grids = sheets_of(content, account)
    names = list(grids)
    if account.settings.sheet is not None:
        names = [names[pick(names, account)]]
    found: dict[str, Sheet] = {}
    faults: dict[str, InputError] = {}
    for name in names:
        part = account.part(f"{account.source}, sheet {name!r}")
        part.facts["sheet"] = name
        if len(grid := grids[name]()):
            try:
                found[name] = find_table(grid, part, date_column)
            except InputError as fault:
                if fault.args != no_rows(part).args:
                    faults[name] = fault
    # A sheet of notes may hold a number or a date, but is small beside the data.
    longest = max(map(len, found.values()), default=0)
    tables = [name for name, sheet in found.items() if len(sheet) > 2 or len(sheet) == longest]
    tables = [name for name in tables if found[name].date_columns] or tables
    if len(tables) + len(faults) > 1:
        raise InputError(
            f"{account.source} has several sheets with data: {listing([*tables, *faults])}. Name "
            f"one in {account.key('sheet')}."
        )
    if not tables:
        raise next(iter(faults.values()), no_rows(account))
    sheet = found.pop(tables[0])
    if found:
        sheet.account.warn(
            f"the numbers on {listing(list(found))} were not read. Set {account.key('sheet')} to "
            "choose a sheet."
        )
    return sheet


def check_undated(sheet: Sheet, date_column: str | None) -> None:
    """Refuse to take rows for undated when a column is meant to date them."""
    if sheet.date_columns or (date_column or "").lower() == UNDATED:
        return
    if date_column is not None:
        raise InputError(
            f"{sheet.account.key('date_column')}: {sheet.source} has no column {date_column!r}. "
            + suggestion(date_column, sheet.names)
        )
    for column, name in enumerate(sheet.names):
        if words.names_dates(name) and not is_counter(sheet, column):
            problem = not_a_date(sheet.texts(column)[0].as_py(), sheet.account)
            raise InputError(f"{sheet.place(0)}: {problem}")


def is_counter(sheet: Sheet, column: int) -> bool:
    """Whether a column only numbers the rows, as the index that pandas and R write does."""
    name = sheet.names[column]
    if words.fold(name) and not (words.with_role([name], "counter") or words.names_dates(name)):
        return False
    cells = sheet.grid.cells(sheet.all_rows, column).to_pylist()
    if not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return False
    # X, T and N are tickers too, so a column with a name must count from the start.
    numbers = sorted(map(int, cells))
    counts = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return counts or (column == 0 and words.fold(name) in ("", "unnamed0", "index"))
