"""A table's cells as they were given, with the way from a cell back to its place."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corrrisk.data.files.raw import _number, as_index, parse_day
from corrrisk.data.sources import _records
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Records:
    source: str
    header: tuple[str, ...]
    cells: NDArray[Any]
    lines: list[int] | None

    def place(self, row: int) -> str:
        return f"{self.source}, " + (f"line {self.lines[row]}" if self.lines else f"row {row}")

    def texts(self, column: int) -> list[str]:
        return [str(cell).strip() for cell in self.cells[:, column]]

    def numbers(self, column: int) -> Floats:
        values = np.empty(len(self.cells))
        for row, cell in enumerate(self.cells[:, column]):
            try:
                values[row] = _number(cell)
            except (TypeError, ValueError):
                raise InputError(
                    f"{self.place(row)}, column {self.header[column]!r}: {cell!r} is not a "
                    "number. Write plain numbers, such as 0.99."
                ) from None
        return values

    def dates(self, column: int) -> pd.DatetimeIndex:
        days = []
        for row, cell in enumerate(self.cells[:, column]):
            if (day := parse_day(cell)) is None:
                raise InputError(f"{self.place(row)}: {cell!r} is not a date. Write YYYY-MM-DD.")
            days.append(day)
        return as_index(days)


def read_records(source: Path | pd.DataFrame) -> Records:
    if isinstance(source, pd.DataFrame):
        frame = source if isinstance(source.index, pd.RangeIndex) else source.reset_index()
        return Records(
            "the data frame", tuple(map(str, frame.columns)), frame.to_numpy(object), None
        )
    records = _records(source)
    if len(records) < 2:
        raise InputError(f"{source} has no rows of data.")
    (_, header), *rows = records
    for line, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{source}, line {line}: {len(cells)} fields, where the header has {len(header)}."
            )
    table = np.array([cells for _, cells in rows], dtype=object)
    return Records(str(source), tuple(map(str.strip, header)), table, [line for line, _ in rows])
