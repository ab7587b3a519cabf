"""From a table as given to one row a date, in which a value is either usable or missing."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from corrrisk.data.findings import Finding, Kind
from corrrisk.data.suspects import BAD_TICK, jumps, spells
from corrrisk.data.table import Table
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, Ints
from corrrisk.settings import Settings

REPEAT = Kind("duplicate", "duplicate date", "It counts once.")
NONPOSITIVE = Kind(
    "bad_tick", "price at or below zero", "It has no return, so it is a gap (data.nonpositive)."
)
DROPPED_TICK = Kind("bad_tick", "bad tick", "It was made a gap, as data.bad_ticks asks.")
EMPTY_ROW = Kind("gap", "row without any value", "It was left out.")
DROPPED_ROW = Kind(
    "gap", "row with a gap", "It was left out, as data.gaps asks; its moves join the next."
)
GAP = Kind(
    "gap", "gap", "The last price stands, and the move counts when trading resumes (data.gaps)."
)
ENDED = Kind("gap", "last value", "The price stands until the asset leaves (portfolio.max_gap).")


class CleaningSettings(Settings):
    """What to do about the faults of real data. Every case is reported."""

    gaps: Literal["carry", "drop", "refuse"] = "carry"
    """A missing value between an asset's first and last: carry the price, or drop the whole row."""
    duplicates: Literal["refuse", "first", "last"] = "refuse"
    """Which to believe when a date has two different values. Equal ones count once."""
    nonpositive: Literal["gap", "refuse"] = "gap"
    """A price at or below zero."""
    bad_ticks: Literal["keep", "drop"] = "keep"
    """A price that jumps and comes straight back. Dropping it uses the next days' prices."""
    max_age_days: int | None = Field(None, ge=0)
    """Refuse data whose last date lies more calendar days before today."""


@dataclass(eq=False)
class Draft:
    """A table on its way to a panel. `rows` are the positions in the table of those still here."""

    table: Table
    rows: Ints
    values: Floats
    findings: list[Finding] = field(default_factory=list)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.table.dates[self.rows]

    def place(self, marked: Bools) -> str:
        """Of the first marked cell."""
        row, column = np.argwhere(marked)[0].tolist()
        return self.table.place(int(self.rows[row]), column)

    def note(self, kind: Kind, row: int, column: int | None, detail: str) -> None:
        asset = "" if column is None else self.table.columns[column]
        date = f"{self.table.dates[int(self.rows[row])]:%Y-%m-%d}"
        self.findings.append(Finding(kind, asset, date, detail))

    def keep(self, rows: Bools) -> None:
        self.rows, self.values = self.rows[rows], self.values[rows]


def merge_repeats(draft: Draft, settings: CleaningSettings) -> None:
    repeated = draft.dates.duplicated()
    first = 0
    for row in np.flatnonzero(repeated).tolist():
        first = first if repeated[row - 1] else row - 1
        old, new = draft.values[first], draft.values[row]
        both = ~np.isnan(old) & ~np.isnan(new)
        if len(differing := np.flatnonzero(both & (old != new))) == 0:
            draft.note(REPEAT, row, None, "no value differs")
        for column in differing.tolist():
            if settings.duplicates == "refuse":
                raise InputError(
                    f"{draft.table.place(int(draft.rows[row]), column)}: a duplicate date, with "
                    f"{new[column]:g} here and {old[column]:g} at "
                    f"{draft.table.locate(int(draft.rows[first]), column)}. Keep one of them, or "
                    "set data.duplicates to first or last."
                )
            draft.note(REPEAT, row, column, f"the {settings.duplicates} of two values is used")
        replaced = np.isnan(old) | (both & (settings.duplicates == "last"))
        old[replaced] = new[replaced]
    draft.keep(~repeated)


def clean_prices(draft: Draft, settings: CleaningSettings) -> None:
    bad = draft.values <= 0
    if bad.any() and settings.nonpositive == "refuse":
        raise InputError(
            f"{draft.place(bad)}: a price must be above zero, not {draft.values[bad][0]:g}. "
            "Correct it, or set data.nonpositive to gap."
        )
    for row, column in np.argwhere(bad).tolist():
        draft.note(NONPOSITIVE, row, column, f"{draft.values[row, column]:g}")
    draft.values[bad] = np.nan
    if settings.bad_ticks == "drop":
        for column, prices in enumerate(draft.values.T):
            own = np.flatnonzero(~np.isnan(prices))
            for jump in jumps(np.diff(np.log(prices[own]))):
                if jump.kind == BAD_TICK:
                    draft.note(DROPPED_TICK, own[jump.first + 1], column, jump.detail)
                    prices[own[jump.first + 1 : jump.stop + 1]] = np.nan


def drop_empty_rows(draft: Draft) -> None:
    """Holidays, in many vendors' files. Those outside the assets' lives are not worth a word."""
    empty = np.asarray(np.isnan(draft.values).all(axis=1))
    for first, stop in spells(empty).tolist():
        if first > 0:
            draft.note(EMPTY_ROW, first, None, _rows(stop - first))
    draft.keep(~empty)


def gaps_within(values: Floats) -> Bools:
    """The missing values that lie between an asset's first and last."""
    known = ~np.isnan(values)
    begun = np.logical_or.accumulate(known)
    return np.asarray(~known & begun & np.logical_or.accumulate(known[::-1])[::-1])


def report_gaps(draft: Draft, settings: CleaningSettings) -> Bools:
    """Returns the rows that the policy drops."""
    gaps = gaps_within(draft.values)
    if gaps.any() and settings.gaps == "refuse":
        raise InputError(
            f"{draft.place(gaps)}: no value ({gaps.sum()} missing in all). Supply it, or set "
            "data.gaps to carry or drop."
        )
    dropped: Bools = np.any(gaps, axis=1) & (settings.gaps == "drop")
    for first, stop in spells(dropped).tolist():
        draft.note(DROPPED_ROW, first, None, _rows(stop - first))
    for column, values in enumerate(draft.values.T):
        for first, stop in spells(gaps[:, column] & ~dropped).tolist():
            draft.note(GAP, first, column, _rows(stop - first))
        known = np.flatnonzero(~np.isnan(values))
        if len(known) and (after := len(values) - 1 - known[-1]):
            draft.note(ENDED, known[-1], column, f"{_rows(after)} before the data ends")
    return dropped


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
