"""One forecast day, as the stages of a block see it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from corrrisk.backtest.plan import Block, window_start
from corrrisk.data.history import History, Memo
from corrrisk.errors import InputError, Note
from corrrisk.numerics.arrays import Bools, Floats
from corrrisk.settings import Settings

_ROUNDING = 1e-12
"""Returns that differ by less are the same: a fixed rate of interest, computed from prices."""


@dataclass(frozen=True, eq=False)
class Day:
    date: str
    eve: str
    """The date of the history's last row."""
    refit: bool
    history: History
    """The risky assets, from the first row of the last refit's window to yesterday."""
    window: int
    """How many of the history's last rows make today's window."""
    weights: Floats
    cash_return: float
    """What the assets that never move add to the portfolio's return."""
    notes: tuple[Note, ...]
    run_seed: int

    def seed(self, settings: Settings) -> int:
        """63 bits that depend on the spec's seed, the settings and the date alone.

        The date is the eve's: after the data's last row, the next trading day is not known.
        """
        text = f"{self.run_seed} {settings.identity()} {self.eve}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") >> 1


def walk(block: Block) -> Iterator[Day]:
    """The block's days in order. No `Day` holds a return of its own date or later."""
    memo: Memo = {}
    risky, anchor = np.zeros(len(block.assets), bool), 0
    for index, (eve, date) in enumerate(pairwise((block.eve, *block.dates))):
        row = block.lead + index
        first = window_start(block.schedule, row)
        moving = _moving(block.returns[first:row])
        if not block.weights[moving].any():
            held = ", ".join(np.array(block.assets)[block.weights != 0])
            raise InputError(
                f"data: the price of {held} never moves in the {row - first} rows before {date}, "
                "so there is no risk to forecast. Hold another asset, or choose other dates."
            )
        refit = index % block.schedule.refit_every == 0 or not np.array_equal(moving, risky)
        if refit:
            risky, anchor = moving, first
        returns = block.returns[anchor:row]
        names = tuple(name for name, keep in zip(block.assets, risky, strict=True) if keep)
        history = History(returns if risky.all() else returns[:, risky], names, anchor, memo)
        cash_return = float(block.weights[~risky] @ returns[-1, ~risky])
        notes = tuple(
            Note("fallback", "its return never changes in the window", "cash", block.assets[column])
            for column in np.flatnonzero(~risky)
        )
        weights = block.weights[risky]
        yield Day(date, eve, refit, history, row - first, weights, cash_return, notes, block.seed)


def _moving(window: Floats) -> Bools:
    """Which assets' returns vary. The last few rows nearly always settle it."""
    moving: Bools = np.ptp(window[-8:], axis=0) > _ROUNDING
    if not moving.all():
        moving[~moving] = np.ptp(window[:, ~moving], axis=0) > _ROUNDING
    return moving
