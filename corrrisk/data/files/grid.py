"""Rows of cells, of any lengths, before anything is known of what they mean."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from corrrisk.numerics.arrays import Bools, Ints

Texts: TypeAlias = Any
"""An Arrow array of strings without nulls. Arrow holds millions in one buffer, and matches and
converts them in compiled code."""

_BLANKS = " \t\n\r\x0b\x0c\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass(frozen=True, eq=False)
class Grid:
    texts: Texts
    """Every cell, trimmed, and then one empty text that stands for each cell beyond a row's end."""
    starts: Ints
    """(rows,): where each row begins in `texts`."""
    widths: Ints
    lines: Ints
    """(rows,): the number by which the user knows each row."""
    separator: str | None = None
    """None unless the cells come from a text file."""
    typed: Bools | None = None
    """Like `texts`: the cell was stored as a number, so its text is not open to interpretation."""
    stride: int = 1
    """The distance in `texts` from one cell of a row to the next."""

    def __len__(self) -> int:
        return len(self.starts)

    def positions(self, rows: ArrayLike, columns: ArrayLike) -> Ints:
        """(rows * columns,): where these cells are in `texts`, row after row."""
        down, across = np.asarray(rows, np.int64).reshape(-1, 1), np.asarray(columns, np.int64)
        inside = across < self.widths[down]
        return np.where(inside, self.starts[down] + across * self.stride, self._beyond).ravel()

    def cells(self, rows: ArrayLike, columns: ArrayLike) -> Texts:
        return self.texts.take(self.positions(rows, columns))

    def row(self, row: int) -> list[str]:
        return list(self.cells(row, np.arange(self.widths[row])).to_pylist())

    def line(self, row: int) -> str:
        return f"{'row' if self.separator is None else 'line'} {self.lines[row]}"

    @property
    def _beyond(self) -> int:
        return len(self.texts) - 1


def tidy(chunks: list[Texts]) -> Texts:
    """The `texts` of a grid."""
    whole = pa.concat_arrays([chunk.cast(pa.large_string()) for chunk in [*chunks, as_texts([""])]])
    return pc.utf8_trim(whole.fill_null(""), _BLANKS)


def ragged_grid(
    chunks: list[Texts],
    widths: Ints,
    lines: Ints,
    separator: str | None = None,
    typed: Bools | None = None,
) -> Grid:
    """A grid of cells that come row after row. Blank rows are left out."""
    texts, ends = tidy(chunks), np.cumsum(widths)
    filled = np.concatenate([[0], np.cumsum(is_filled(texts), dtype=np.int32)])
    kept = filled[ends] > filled[ends - widths]
    return Grid(texts, (ends - widths)[kept], widths[kept], lines[kept], separator, typed)


def as_texts(texts: list[str]) -> Texts:
    return pa.array(texts, pa.large_string())


def as_flags(flags: Any) -> Bools:
    return np.array(flags.to_numpy(zero_copy_only=False), dtype=bool)


def is_filled(texts: Texts) -> Bools:
    return as_flags(pc.not_equal(texts, ""))


def matches(texts: Texts, pattern: str) -> Bools:
    return as_flags(pc.match_substring_regex(texts, pattern))


def distinct(texts: Texts) -> tuple[list[str], Ints]:
    """The different texts in order of appearance, and which of them each one is."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def spread(count: int, most: int) -> Ints:
    """Up to `most` positions, evenly over `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
