"""One table of one file: its headings and its rows, with the way from a cell back to its place."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrrisk.data.files import words
from corrrisk.data.files.account import Account, suggestion
from corrrisk.data.files.dates import Stamps, WrittenDates, parse_clocks, parse_offsets, settle
from corrrisk.data.files.grid import Grid, Texts, distinct, is_filled, spread
from corrrisk.data.files.spelling import is_missing, is_number
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, Ints

_CELLS_SAMPLED = 30


@dataclass(frozen=True, eq=False)
class Sheet:
    account: Account
    grid: Grid
    rows: Ints
    """The rows of `grid` that hold data."""
    names: tuple[str, ...]
    date_columns: tuple[int, ...] = ()
    """One column; or those of year, month and day; or none."""
    written_dates: WrittenDates | None = None
    tickers: tuple[str, ...] | None = None
    """Each column's asset, if the heading has two levels. `names` then holds the fields."""
    before_choice: Ints | None = None
    """What `rows` was before some were left out."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def source(self) -> str:
        return self.account.source

    @property
    def all_rows(self) -> Ints:
        return self.rows if self.before_choice is None else self.before_choice

    def place(self, row: int) -> str:
        return f"{self.source}, {self.grid.line(self.rows[row])}"

    def heading(self, column: int) -> str:
        ticker = self.tickers[column] if self.tickers else ""
        return f"{ticker} {self.names[column]}".strip()

    def texts(self, column: int) -> Texts:
        return self.grid.cells(self.rows, column)

    def labels(self, column: int) -> tuple[list[str], Ints]:
        """The distinct names in a column, and which of them each row has."""
        written, which = distinct(self.texts(column))
        codes, names = pd.factorize(np.array([unguard(name) for name in written], object))
        return names.tolist(), codes[which]

    def sample(self, column: int) -> list[str]:
        """Some of a column's cells that are not missing."""
        cells = self.grid.cells(self.rows[spread(len(self), _CELLS_SAMPLED)], column).to_pylist()
        if all(map(is_missing, cells)):
            cells = self.texts(column).unique()[: 2 * _CELLS_SAMPLED].to_pylist()
        marks = self.account.settings.missing
        return [cell for cell in cells if not is_missing(cell) and cell not in marks]

    def is_text(self, column: int) -> bool:
        sample = self.sample(column)
        return bool(sample) and not any(map(is_number, sample))

    def is_blank(self, column: int) -> bool:
        return not is_filled(self.texts(column)).any()

    def keep(self, kept: Bools) -> "Sheet":
        rows = np.flatnonzero(kept)
        dates = self.written_dates and self.written_dates.take(rows)
        return replace(self, rows=self.rows[rows], written_dates=dates, before_choice=self.all_rows)

    def find(self, wanted: str, key: str) -> int:
        """The column that the setting `key` names."""
        found = named(self.names, wanted)
        if len(found) > 1:
            raise InputError(
                f"{self.source}: {len(found)} columns are called {wanted!r}. Keep only one of them."
            )
        if not found:
            raise InputError(
                f"{self.account.key(key)}: {self.source} has no column {wanted!r}. "
                + suggestion(wanted, self.names)
            )
        return found[0]

    @property
    def clock_column(self) -> int | None:
        """The times of day, if they stand apart from the dates."""
        for column in words.with_role(self.names, "time"):
            sample = [] if column in self.date_columns else self.sample(column)
            if sample and all(re.match(r"\d\d?:\d\d|\d{6}$", cell) for cell in sample):
                return column
        return None

    def stamps(self) -> Stamps | None:
        """(rows,) local times, or None if the rows have no dates."""
        if self.written_dates is None:
            return None
        written = self.written_dates
        if (clock := self.clock_column) is not None and not written.seconds.any():
            written = replace(written, seconds=parse_clocks(self.texts(clock)))
        return settle(written, self.place, self.account)

    def offsets(self) -> Floats:
        """(rows,): the seconds by which `stamps` are ahead of UTC; NaN where none is written."""
        if self.written_dates is None:
            return np.full(len(self), np.nan)
        clock = None if self.written_dates.seconds.any() else self.clock_column
        return parse_offsets(self.written_dates, None if clock is None else self.texts(clock))


def named(names: Sequence[str], wanted: str) -> list[int]:
    """The positions of a heading: as it is spelled, or else whatever its case and punctuation."""
    exact = [position for position, name in enumerate(names) if name == wanted]
    folded = words.fold(wanted)
    return exact or [at for at, name in enumerate(names) if folded and words.fold(name) == folded]


def unguard(name: str) -> str:
    """Without what keeps a spreadsheet from taking a name for a number or a formula."""
    name = unicodedata.normalize("NFC", name)  # macOS stores an accent apart from its letter.
    return re.sub(r"""^="(.*)"$|^'([-=+@\d].*)$""", lambda found: found[1] or found[2] or "", name)


def as_index(stamps: Stamps) -> pd.DatetimeIndex:
    """The days, with the same resolution under every release of pandas."""
    return pd.DatetimeIndex(stamps.astype("datetime64[D]").astype("datetime64[s]"), name="date")
