"""Residuals that no volatility explains: a peg that breaks, or a bad tick.

One residual of 300 deviations would decide every mean square, correlation and tail for as long as
it stays in the window, and would be scaled up with tomorrow's volatility. So it is cut down. The
threshold lies beyond the worst days of the Dow's stocks since 1987, which keep their full size.
"""

import numpy as np

from corrrisk.errors import Note
from corrrisk.numerics.arrays import Bools, Floats

JUMP = 15.0
"""In large residuals, those that one day in a hundred reaches. That is about 40 deviations."""
_KEPT = 3.0
"""What is left of the largest jumps, in the same unit."""
_LARGE_SHARE = 0.01
_FEWEST_LARGE = 3
_FEWEST_DAYS = 30
JUMP_REASON = "a jump lies far beyond all other residuals of the window"


def large_days(days: int) -> int:
    """How many of so many residuals count as large."""
    return max(round(_LARGE_SHARE * days), _FEWEST_LARGE)


def has_jumps(residuals: Floats) -> Bools:
    """For each series of (days, series) standardised residuals. It needs no sorting."""
    sizes = np.abs(residuals)
    near = np.count_nonzero(sizes >= sizes.max(axis=0) / JUMP, axis=0)
    found = (near < large_days(len(sizes))) & (len(sizes) >= _FEWEST_DAYS)
    if found.any():  # A series that next to never moves has no ordinary days to go by.
        found &= np.count_nonzero(sizes, axis=0) >= large_days(len(sizes))
    return np.asarray(found)


def without_jumps(residuals: Floats) -> Floats:
    """(days,) or (days, series): the very same array, if it has none.

    The further a residual lies beyond the threshold the less of it is kept, so nothing changes
    abruptly there.
    """
    if not (found := has_jumps(residuals)).any():
        return residuals
    sizes = np.abs(residuals)
    large = np.sort(sizes, axis=0)[-large_days(len(sizes))]
    with np.errstate(divide="ignore", invalid="ignore"):
        kept = np.maximum((JUMP * large) ** 2 / sizes, _KEPT * large)
    return np.where(found & (sizes > JUMP * large), np.copysign(kept, residuals), residuals)


def jump_note(asset: str = "") -> Note:
    return Note("repair", JUMP_REASON, "a smaller one for correlations and tails", asset)
