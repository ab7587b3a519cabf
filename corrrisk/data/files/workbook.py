"""The sheets of an Excel workbook to grids."""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from corrrisk.data.files import limits
from corrrisk.data.files.account import Account
from corrrisk.data.files.archives import form_of, open_zip
from corrrisk.data.files.grid import Grid, as_texts, ragged_grid
from corrrisk.errors import InputError

_CHUNK = 1 << 22
_OVERLAP = 200
_BYTES_A_CELL = 100
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""\sr=["'][A-Za-z]*(\d{1,18})""")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?(?:c|row)\s[^<>]*/>")
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_EMPTY_RESULT = re.compile(rb"""t="str"[^<>]*><f[^<]*</f>""")
_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED = re.compile(rb"""\st\s*=\s*["']s["'](?:[^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<)?""")
_SHORTEST_CELL = len('<c t="s"><v>0</v></c>')

Rows = Iterable[list[Any]]


def sheets_of(content: bytes, account: Account) -> dict[str, Callable[[], Grid]]:
    """The visible sheets by name; a hidden one only if the `sheet` key names it."""
    source = account.source
    with _undamaged(source):
        found = _old_sheets(content) if form_of(content) == "xls" else _sheets(content, source)
        return {
            name: partial(_grid, rows, source)
            for name, visible, rows in found
            if visible or name == account.settings.sheet
        }


@contextmanager
def _undamaged(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The readers fail in many ways, and a Rust panic is no Exception.
        raise InputError(
            f"{source} is a damaged workbook, or has a password. Save it again as .xlsx or CSV."
        ) from None


def _sheets(content: bytes, source: str) -> Iterator[tuple[str, bool, Callable[[], Rows]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with open_zip(io.BytesIO(content), source) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{source} is not an .xlsx workbook. Save it as .xlsx or CSV.")
        for member in archive.infolist():
            _measure(archive, member, source)
        _measure_shared_strings(archive, source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(name: str) -> Rows:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            yield sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(rows, sheet.name)


def _measure(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: str) -> None:
    """The reader lays out the rectangle up to the furthest cell, and aborts if memory fails."""
    rows = columns = 0
    tail = b""
    with archive.open(member) as file:
        while chunk := file.read(_CHUNK):
            if "worksheets/" not in member.filename:
                continue  # It is read all the same, for its checksum.
            text, tail = _EMPTY_CELL.sub(b"", tail + chunk), chunk[-_OVERLAP:]
            rows = max([rows, *map(int, set(_ROW.findall(text)))])
            columns = max([columns, *map(_column_number, set(_COLUMN.findall(text)))])
            limits.check_shape(rows, columns, source)
            if b"</f>" in text and _UNCALCULATED.search(_EMPTY_RESULT.sub(b"", _whole_cells(text))):
                raise InputError(
                    f"{source} has formulas whose results were not saved. Open it in a "
                    "spreadsheet program, and save it again."
                )
    np.empty(rows * columns * _BYTES_A_CELL + member.file_size, np.uint8)


def _measure_shared_strings(archive: zipfile.ZipFile, source: str) -> None:
    """A workbook holds each text once, but the reader copies it for every cell."""
    shared = (name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml"))
    sizes = [len(text) for name in shared for text in _STRING.split(archive.read(name))[1:]]
    longest = max(sizes, default=0)
    for member in archive.infolist():
        at_worst = longest * (member.file_size // _SHORTEST_CELL)
        if "worksheets/" in member.filename and at_worst > limits.UNPACKED_SIZE.most:
            places = (int(cell[1] or len(sizes)) for cell in _SHARED.finditer(archive.read(member)))
            total = sum(sizes[place] if place < len(sizes) else longest for place in places)
            limits.UNPACKED_SIZE.check(total, source)


def _whole_cells(text: bytes) -> bytes:
    """Without the end of a cell that began in the chunk before."""
    return text[text.find(b"<c ") :]


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _old_sheets(content: bytes) -> Iterator[tuple[str, bool, Callable[[], Rows]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Rows:
        for row in sheet.get_rows():
            yield [value(cell) for cell in row] + [""] * (sheet.ncols - len(row))

    for sheet in book.sheets():
        yield sheet.name, not sheet.visibility, partial(rows, sheet)


def _grid(read: Callable[[], Rows], source: str) -> Grid:
    with _undamaged(source):
        rows = list(read())
    limits.check_shape(len(rows), max(map(len, rows), default=0), source)
    cells = [cell for row in rows for cell in row]
    limits.UNPACKED_SIZE.check(sum(len(cell) for cell in cells if isinstance(cell, str)), source)
    typed = np.array([*map(is_typed, cells), False])
    widths = np.array([len(row) for row in rows], np.int64)
    texts = as_texts([as_text(cell) for cell in cells])
    return ragged_grid([texts], widths, np.arange(1, len(rows) + 1), typed=typed)


def is_typed(cell: object) -> bool:
    return isinstance(cell, float | int | np.integer | np.floating) and not isinstance(cell, bool)


def as_text(cell: object) -> str:
    """A float's text gives the same float back; a date's is in ISO form."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    return str(cell).encode(errors="replace").decode()
