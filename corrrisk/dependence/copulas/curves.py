"""Tables of rising functions that are too slow to call for each scenario.

A function is called on a coarse grid, and cubics fill in a fine one. Where fourth differences
show that cubics will not do, at a kink or a bound, the fine nodes are computed exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit

REACH = 6.5
"""Tables cover the scores within this of 0: all but 4e-11 of each tail."""

_CELLS, _STEPS = 128, 32
"""Coarse cells, and the fine steps in each."""
_BEYOND = 3
"""Coarse nodes past each end, so that the outer cells can be filled and checked as well."""
_ROUGH = 2e-3
"""A cubic's error is at most a seventh of the fourth difference; a fortieth if all is smooth."""
_SHARES = np.arange(_STEPS) / _STEPS
_CUBIC = np.linalg.inv(np.vander([-1.0, 0, 1, 2])).T @ np.vander(_SHARES, 4).T


@dataclass(frozen=True, eq=False)
class Curves:
    """Values, (functions, nodes), at even steps from `low` to `high`. Outside, they are held."""

    low: float
    high: float
    values: Floats

    @staticmethod
    def of(
        functions: Sequence[Callable[[Floats], Floats]], low: float = -REACH, high: float = REACH
    ) -> "Curves":
        width = (high - low) / _CELLS
        nodes = low + width * np.arange(-_BEYOND, _CELLS + _BEYOND + 1)
        coarse = np.array([function(nodes) for function in functions])
        values = np.empty((len(coarse), _CELLS * _STEPS + 1))
        _fill(coarse, values)
        bent = np.abs(np.diff(coarse, 4)) > _ROUGH * np.maximum(np.abs(coarse[:, 2:-2]), 1)
        rough = bent[:, :-3] | bent[:, 1:-2] | bent[:, 2:-1] | bent[:, 3:]
        for row in np.flatnonzero(rough.any(axis=1)).tolist():
            steps = (_STEPS * np.flatnonzero(rough[row])[:, None] + np.arange(_STEPS)).ravel()
            values[row, steps] = functions[row](low + width / _STEPS * steps)
        _make_rising(values)
        return Curves(low, high, values)

    @property
    def nodes(self) -> Floats:
        return np.linspace(self.low, self.high, self.values.shape[1])

    def __call__(self, places: Floats) -> Floats:
        """Of (functions, count), row by row. A single function takes any shape."""
        rows = np.require(places, np.float64, ["C", "W"]).reshape(len(self.values), -1)
        found = np.empty(rows.shape)
        _look_up(self.values, self.low, self.high, rows, found)
        return found.reshape(places.shape)


@jit
def _fill(coarse: Floats, values: Floats) -> None:
    for row in range(len(coarse)):
        for cell in range(_CELLS):
            near, fine = coarse[row, cell + _BEYOND - 1 :], values[row, cell * _STEPS :]
            before, left, right, after = near[0], near[1], near[2], near[3]
            for step in range(_STEPS):
                inner = left * _CUBIC[1, step] + right * _CUBIC[2, step]
                fine[step] = inner + before * _CUBIC[0, step] + after * _CUBIC[3, step]
        values[row, -1] = coarse[row, _CELLS + _BEYOND]


@jit
def _make_rising(values: Floats) -> None:
    for row in range(len(values)):
        highest = values[row, 0]
        for node in range(values.shape[1]):
            if values[row, node] < highest:
                values[row, node] = highest
            highest = values[row, node]


@jit
def _look_up(values: Floats, low: float, high: float, places: Floats, found: Floats) -> None:
    last = values.shape[1] - 1
    density, top = last / (high - low), last - 1e-9
    for row in range(len(places)):
        table, asked, answers = values[row], places[row], found[row]
        for column in range(len(asked)):
            place = (asked[column] - low) * density
            place = 0.0 if place < 0 else place
            place = top if place > top else place
            # NaN reads the first cell and stays NaN.
            node = np.uint32(place if place > 0 else 0.0)
            left, right = table[node], table[node + np.uint32(1)]
            answers[column] = left + (place - node) * (right - left)
