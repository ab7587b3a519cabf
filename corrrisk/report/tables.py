"""Tables of ready text, which a page or a terminal has only to lay out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from corrrisk.report.names import printable
from corrrisk.report.words import ABSENT, number, p_value

Tone = Literal["", "good", "doubtful", "bad"]


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Tone = ""
    """Adds colour to what the text must say by itself."""


@dataclass(frozen=True)
class Column:
    key: str
    header: str
    show: Callable[[Any], Cell]
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    caption: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[Cell, ...], ...]


def tabulate(frame: pd.DataFrame, columns: Sequence[Column], caption: str = "") -> Table:
    """Columns that hold no value at all are left out."""
    kept = tuple(column for column in columns if frame[column.key].notna().any())
    cells = [[column.show(value) for value in frame[column.key]] for column in kept]
    return Table(caption, kept, tuple(zip(*cells, strict=True)))


def text_column(key: str, header: str) -> Column:
    def show(value: Any) -> Cell:
        return Cell(ABSENT if pd.isna(value) else printable(str(value)))

    return Column(key, header, show, numeric=False)


def number_column(key: str, header: str, form: str = ".3f", scale: float = 1.0) -> Column:
    return Column(key, header, lambda value: Cell(number(value * scale, form)))


def p_column(key: str, header: str, significance: float) -> Column:
    """A star in front marks a rejection, and leaves the digits aligned."""

    def show(value: Any) -> Cell:
        rejected = not pd.isna(value) and value <= significance
        return Cell(f"*{p_value(value)}", "bad") if rejected else Cell(p_value(value))

    return Column(key, header, show)
