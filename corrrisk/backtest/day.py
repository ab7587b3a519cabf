"""One forecast day, as the stages of a block see it."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from corrrisk.backtest.plan import Block, over_days, window_start
from corrrisk.data.history import History, Memo
from corrrisk.data.measures import Measures
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Bools, Floats, Ints, read_only
from corrrisk.settings import Settings

ROUNDING = 1e-12
"""Returns that differ by less are the same: a fixed rate of interest, computed from prices."""
_TELLING_ROWS = 8
_HEDGED = Note("fallback", "the holdings cancel exactly in the window", "no risk within a day")


@dataclass(frozen=True, eq=False)
class Day:
    date: str
    eve: str
    """The date of the history's last row."""
    refit: bool
    history: History
    """The rows that the risky assets have in common, from the last refit's window to the eve."""
    older: tuple[Floats, ...]
    """Each of those assets' earlier returns, if a younger asset cut the history short."""
    window: int
    """How many of the history's last rows make today's window."""
    weights: Floats
    cash: tuple[tuple[str, float, float], ...]
    """The name, weight and daily return of each asset that never moves."""
    notes: tuple[Note, ...]
    run_seed: int
    measures: Measures | None = None
    """Like the history's, but reaching as far back as the longest of `series`."""
    hedged: bool = False
    """Whether the risky assets' returns cancel on every day of the window."""

    @cached_property
    def series(self) -> list[Floats]:
        """All of each risky asset's own returns."""
        columns = list(read_only(np.ascontiguousarray(self.history.returns.T)))
        if not self.older:
            return columns
        return [read_only(np.concatenate(parts)) for parts in zip(self.older, columns, strict=True)]

    def cash_returns(self, horizon: int, compounded: bool) -> dict[str, float]:
        """What each of those adds to the portfolio's return."""
        return {
            name: float(weight * over_days(np.full(horizon, rate), horizon, compounded)[0])
            for name, weight, rate in self.cash
        }

    def seed(self, settings: Settings) -> int:
        """63 bits that depend on the spec's seed, the settings and the date alone.

        The date is the eve's: after the data's last row, the next trading day is not known.
        """
        text = f"{self.run_seed} {settings.identity()} {self.eve}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") >> 1


def walk(block: Block) -> Iterator[Day]:
    """The block's days in order. No `Day` holds a return of its own date or later."""
    memo: Memo = {}
    names = np.array(block.assets, dtype=object)
    risky, anchor, hedged = np.zeros(len(names), bool), 0, False
    measures = block.measures
    for index, (eve, date) in enumerate(pairwise((block.eve, *block.dates))):
        row, weights = block.lead + index, block.weights[index]
        first = window_start(block.schedule, row)
        # An asset that is not held is no reason to shorten the others' common history.
        present = block.members[index] & ((weights != 0) | (block.listed <= first))
        moving = _moving(block.returns[:row], np.maximum(block.listed, first), present)
        still = present & ~moving
        moving &= bool(weights[moving].any())
        refit = index % block.schedule.refit_every == 0 or not np.array_equal(moving, risky)
        shared = block.returns[block.listed[moving].max(initial=first) : row]
        was_hedged, hedged = hedged, bool(moving.any()) and _cancel(shared, weights * moving)
        if refit := refit or hedged != was_hedged:
            risky, anchor = moving, first
            measures = None if block.measures is None else block.measures.select(risky)
        starts = np.maximum(block.listed[risky], anchor)
        common = int(starts.max(initial=anchor))
        returns = block.returns[anchor:row] if risky.all() else block.returns[anchor:row, risky]
        older = [returns[start - anchor : common - anchor, i] for i, start in enumerate(starts)]
        realized = None if measures is None else measures.rows(common, row)
        yield Day(
            date=date,
            eve=eve,
            refit=refit,
            history=History(
                returns[common - anchor :], tuple(names[risky]), common, memo, realized
            ),
            older=tuple(older) if common > anchor else (),
            window=row - max(first, common),
            weights=weights[risky],
            cash=tuple(
                zip(names[still], weights[still], block.returns[row - 1, still], strict=True)
            ),
            notes=_notes(names[still], names[risky][starts > first], bool(risky.any()))
            + (_HEDGED,) * hedged,
            run_seed=block.seed,
            measures=None if measures is None else measures.rows(int(starts.min(initial=row)), row),
            hedged=hedged,
        )


def _moving(past: Floats, starts: Ints, present: Bools) -> Bools:
    """Which of the present assets' returns vary. The last few rows nearly always settle it."""
    moving: Bools = present & (np.ptp(past[-_TELLING_ROWS:], axis=0) > ROUNDING)
    for column in np.flatnonzero(present & ~moving):
        moving[column] = np.ptp(past[starts[column] :, column]) > ROUNDING
    return moving


def _cancel(window: Floats, weights: Floats) -> bool:
    held = np.flatnonzero(weights)
    shares = weights[held] / np.abs(weights).sum()
    return all(
        np.ptp(rows[:, held] @ shares) <= ROUNDING for rows in (window[-_TELLING_ROWS:], window)
    )


def _notes(still: Iterable[str], young: Iterable[str], any_risk: bool) -> tuple[Note, ...]:
    shorter = "correlations and scenarios from the days since it listed"
    return (
        *(
            Note("fallback", "its return never changes in the window", "cash", name)
            for name in still
        ),
        *(
            Note("repair", "its history is shorter than the window", shorter, name)
            for name in young
        ),
        *([] if any_risk else [Note("fallback", "nothing that moves is held", "no risk")]),
    )
