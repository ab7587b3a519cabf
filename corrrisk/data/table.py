"""Dated numbers as they were given, and the account of how they were read."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True)
class Reading:
    """How one file was understood."""

    source: str
    facts: tuple[tuple[str, str], ...]
    """(label, text), such as ("separator", "semicolon")."""


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    dates: pd.DatetimeIndex
    """Ascending. A date that was given twice has two rows, in the order of the file."""
    columns: tuple[str, ...]
    """The assets, sorted by name."""
    values: Floats
    """(rows, assets), NaN where a value is missing."""
    locate: Callable[[int, int | None], str] = field(repr=False)
    """The file and the line of a row, or of a cell."""
    dated: bool = True
    """False if the rows had no dates, and were given made-up weekdays."""
    in_percent: bool = False
    """The cells carried percent signs, and have been divided by 100."""
    reading: tuple[Reading, ...] = ()
    warnings: tuple[str, ...] = ()

    def place(self, row: int, column: int | None = None) -> str:
        """Where a row or a cell is, for a message."""
        day = f" ({self.dates[row]:%Y-%m-%d})" if self.dated else ""
        name = "" if column is None else f", column {self.columns[column]!r}"
        return f"{self.locate(row, column)}{day}{name}"
