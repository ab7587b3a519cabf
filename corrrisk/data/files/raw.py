"""Dated cells as they were given, and the choice of the rows and columns to use."""

import datetime
import difflib
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats, Ints

_ISO_DATE = re.compile(r"(\d{4}-\d{2}-\d{2})([T ]\d{2}:\d{2}[\d:.+\-Z]*)?")
_MISSING_MARKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-"})
_NAMES_SHOWN = 12


@dataclass(frozen=True, eq=False)
class RawTable:
    """`cells` is (rows, columns), of numbers or of their text. A frame has no `lines`."""

    source: str
    dates: pd.DatetimeIndex
    columns: tuple[str, ...]
    cells: NDArray[Any]
    lines: Ints | None = None

    def place(self, row: int, column: int | None = None) -> str:
        """Where a row or a cell is, for a message."""
        line = "" if self.lines is None else f", line {self.lines[row]}"
        name = "" if column is None else f", column {self.columns[column]!r}"
        return f"{self.source}{line} ({self.dates[row]:%Y-%m-%d}){name}"

    def select(self, settings: DataSettings) -> "RawTable":
        """The wanted assets sorted by name, and the wanted rows sorted by date."""
        assets = tuple(sorted(settings.assets or set(self.columns)))
        columns = [self._position(asset) for asset in assets]
        rows = np.argsort(self.dates.to_numpy(), kind="stable")
        if settings.start is not None:
            rows = rows[self.dates[rows].date >= settings.start]
            if not len(rows):
                raise InputError(
                    f"data.start is {settings.start}, but {self.source} ends on "
                    f"{self.dates.max():%Y-%m-%d}. Set an earlier data.start."
                )
        return replace(
            self,
            dates=self.dates[rows],
            columns=assets,
            cells=self.cells[rows][:, columns],
            lines=None if self.lines is None else self.lines[rows],
        )

    def numbers(self) -> Floats:
        """The cells as floats, NaN where a value is missing: (rows, columns)."""
        if self.cells.dtype == np.float64:
            return self.cells
        values = np.empty(self.cells.shape)
        for row, cells in enumerate(self.cells):
            for column, cell in enumerate(cells):
                try:
                    values[row, column] = _number(cell)
                except (TypeError, ValueError):
                    raise InputError(
                        f"{self.place(row, column)}: {cell!r} is not a number. Write plain numbers "
                        "such as 1234.5, or list the columns to use in data.assets."
                    ) from None
        return values

    def _position(self, asset: str) -> int:
        count = Counter(self.columns)[asset]
        if count > 1:
            raise InputError(
                f"{self.source}: {count} columns are called {asset!r}. Keep only one of them."
            )
        if count == 0:
            raise InputError(
                f"data.assets: {self.source} has no column {asset!r}. {self._suggest(asset)}"
            )
        if not asset:
            raise InputError(f"{self.source}: a column has no name. Name it, or remove it.")
        return self.columns.index(asset)

    def _suggest(self, asset: str) -> str:
        by_case = {column.casefold(): column for column in self.columns}
        if close := difflib.get_close_matches(asset.casefold(), by_case, n=1):
            return f"Did you mean {by_case[close[0]]!r}?"
        more = ", ..." if len(self.columns) > _NAMES_SHOWN else ""
        return f"It has {', '.join(self.columns[:_NAMES_SHOWN])}{more}."


def _number(cell: Any) -> float:
    if cell is None or cell is pd.NA:
        return math.nan
    if isinstance(cell, bool | np.bool_):
        raise TypeError(cell)
    if isinstance(cell, str):
        if cell.strip().lower() in _MISSING_MARKS:
            return math.nan
        if "_" in cell:  # Python reads 1_0 as 10.
            raise ValueError(cell)
    return float(cell)


def parse_day(label: object) -> datetime.date | None:
    """The calendar day of a date object or of an ISO text. Nothing else is guessed at."""
    if isinstance(label, datetime.datetime):
        return None if pd.isna(label) else label.date()
    if isinstance(label, datetime.date):
        return label
    if isinstance(label, str) and (match := _ISO_DATE.fullmatch(label.strip())):
        try:
            return datetime.date.fromisoformat(match[1])
        except ValueError:
            return None
    return None


def as_index(days: Sequence[datetime.date]) -> pd.DatetimeIndex:
    """An index with the same resolution under every release of pandas."""
    return pd.DatetimeIndex(np.array(days, dtype="datetime64[s]"), name="date")
