"""Rolling the marginals forward along simulated paths. Arrays here are (series, paths)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from corrrisk.numerics.arrays import Floats

Roller = Callable[[Floats], tuple[Floats, Floats]]
"""Takes each simulated day's returns in turn, and gives the next day's means and sigmas.

A result that is the same on all paths may have one column.
"""


class Rolling(Protocol):
    def __call__(self, days: int) -> Roller:
        """A fresh roller, from the forecast on, to be called fewer than `days` times."""
        ...


@dataclass(frozen=True, eq=False)
class Held:
    """Means and sigmas, (series,), that do not respond to anything."""

    means: Floats
    sigmas: Floats

    def __call__(self, days: int) -> Roller:
        return lambda returns: (self.means[:, None], self.sigmas[:, None])


@dataclass(frozen=True, eq=False)
class Stacked:
    """Groups of series that roll on their own, each with its number of series."""

    groups: Sequence[tuple[Rolling, int]]

    def __call__(self, days: int) -> Roller:
        rollers = [(rolling(days), size) for rolling, size in self.groups]

        def advance(returns: Floats) -> tuple[Floats, Floats]:
            means, sigmas, first = np.empty_like(returns), np.empty_like(returns), 0
            for roller, size in rollers:
                rows = slice(first, first := first + size)
                means[rows], sigmas[rows] = roller(returns[rows])
            return means, sigmas

        return advance
