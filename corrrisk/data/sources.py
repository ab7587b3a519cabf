"""A wide CSV file, or a DataFrame, to a table.

The `csv` module splits the file, because pandas would rename a repeated header, take the ticker
NA for a missing value, round the last digit of a float and forget the line numbers.
"""

import csv
import gzip
import io
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from corrrisk.data.files.raw import RawTable, as_index, parse_day
from corrrisk.errors import InputError

_GZIP_MAGIC = b"\x1f\x8b"
_LAYOUT = "a comma-separated header, then one row a day: a date such as 2020-01-31, then the assets"
_FRAME = "the data frame"


def read_file(path: Path) -> RawTable:
    """Read a comma-separated file, plain or gzipped, whose first column holds ISO dates."""
    records = _records(path)
    if len(records) < 2:
        raise InputError(f"{path} has no rows of data. It needs {_LAYOUT}.")
    (header_line, header), *rows = records
    if parse_day(header[0]):
        raise InputError(f"{path}, line {header_line}: the header is missing. It needs {_LAYOUT}.")
    if len(header) < 2:
        raise InputError(f"{path}, line {header_line}: only one column. It needs {_LAYOUT}.")
    days = []
    for line, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{path}, line {line}: {len(cells)} fields, where the header has {len(header)}. "
                "Give every row one field per column."
            )
        if (day := parse_day(cells[0])) is None:
            raise InputError(
                f"{path}, line {line}: {cells[0]!r} is not a date. Every row must start with "
                "its date, written as YYYY-MM-DD."
            )
        days.append(day)
    return RawTable(
        source=str(path),
        dates=as_index(days),
        columns=tuple(name.strip() for name in header[1:]),
        cells=np.array([cells[1:] for _, cells in rows], dtype=object),
        lines=np.array([line for line, _ in rows], dtype=np.int64),
    )


def _records(path: Path) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, each with its line number."""
    reader = csv.reader(io.StringIO(_text(path), newline=""), strict=True)
    try:
        return [(reader.line_num, cells) for cells in reader if any(map(str.strip, cells))]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. It needs {_LAYOUT}.") from None


def _text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"data.path: cannot read {path}: {error.strerror}. A relative path starts at the "
            "spec's folder, or at the working directory if given with --set."
        ) from None
    try:
        if content.startswith(_GZIP_MAGIC):
            content = gzip.decompress(content)
        return content.decode("utf-8-sig")
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Write or copy it again.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as a CSV file in UTF-8.") from None


def read_frame(frame: pd.DataFrame) -> RawTable:
    """Take a column per asset, and the dates from the index or from a column called `date`."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"data must be a pandas DataFrame, not a {type(frame).__name__}.")
    if frame.columns.nlevels > 1 or frame.index.nlevels > 1:
        raise InputError(f"{_FRAME} has a MultiIndex. Give it a row a day and a column per asset.")
    dated = [name for name in frame.columns if str(name).lower() == "date"]
    if len(dated) == 1:
        frame = frame.set_index(dated[0])
    if frame.empty:
        raise InputError(f"{_FRAME} is empty. Give it a row a day and a column per asset.")
    days = []
    for row, label in enumerate(frame.index):
        if (day := parse_day(label)) is None:
            raise InputError(
                f"{_FRAME}, row {row}: {label!r} is not a date. Give the frame a DatetimeIndex "
                "or a column called date."
            )
        days.append(day)
    all_floats = all(dtype == np.float64 for dtype in frame.dtypes)
    return RawTable(
        source=_FRAME,
        dates=as_index(days),
        columns=tuple(str(name) for name in frame.columns),
        cells=frame.to_numpy(dtype=np.float64 if all_floats else object),
    )
