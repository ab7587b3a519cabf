"""Normal shocks that are spread evenly where it matters to the portfolio.

Along the direction in which the portfolio loses fastest, each scenario has a stratum of its own.
The strata are narrow in the tails, and a scenario weighs what its stratum does. The next
directions, and the length of what is left, follow a randomly shifted lattice. Half of the
scenarios mirror the other half, which halves the cost of drawing. All this is done in independent
replicates, whose spread gives the standard error.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np
from scipy import special

from corrrisk.dependence.copulas.curves import Curves
from corrrisk.dependence.copulas.frailties import log_gamma_curve
from corrrisk.numerics.arrays import Array, Floats, Ints

REPLICATES = 20

_WIDENING = 1.8
"""Strata are equally likely under a normal law this much wider. That puts 3.6 times as many
scenarios at the 99% VaR, and gives none more than 1.8 times the plain weight."""
_LATTICE = ((math.sqrt(5) - 1) / 2, math.sqrt(2) - 1, math.sqrt(3) - 1)
_MOST_MIXERS = len(_LATTICE) - 1
_TAIL = 2.0
"""The direction is sought this many deviations out, among the usual levels of VaR."""
_SEARCHES = 4
_INERTIA = 0.4
"""Of the last direction in the next. Without any, the search may swing to and fro."""
_NUMBERS_AT_ONCE = 1 << 15
_FEWEST_AT_ONCE = 1024
_EDGE = 1e-16


def steepest(outcomes: Callable[[Floats], Floats], size: int) -> Floats:
    """The unit vector of shocks along which the outcome rises fastest out of its lower tail.

    `outcomes` takes (size, scenarios). A poor answer costs precision, but brings no bias.
    """
    steps, direction = np.hstack([np.eye(size), -np.eye(size)]), np.zeros(size)
    for _ in range(_SEARCHES):
        up, down = outcomes(steps - _TAIL * direction[:, None]).reshape(2, size)
        if not (length := np.linalg.norm(up - down)) > 0:
            break
        direction = _INERTIA * direction + (up - down) / length
        direction /= max(float(np.linalg.norm(direction)), _EDGE)
    return direction


@lru_cache(maxsize=16)
def _mean_square(count: int) -> Curves:
    """From one normal shock to the log of the mean square of that many."""
    return log_gamma_curve(count / 2)


@dataclass(frozen=True, eq=False)
class Strata:
    """The scenarios are the same each time they are asked for."""

    axes: Floats
    """Orthonormal: (shocks, directions)."""
    edges: Floats
    """Of the strata of the lower half, as probabilities. The upper half is its mirror image."""
    seed: int

    @staticmethod
    def along(direction: Floats, mixers: int, scenarios: int, seed: int) -> "Strata":
        """The lattice goes to the first of the shocks, if they are `mixers`."""
        others = np.eye(len(direction), min(mixers, _MOST_MIXERS))
        axes, lengths = np.linalg.qr(np.column_stack([direction, others]))
        even = np.linspace(0, 0.5, math.ceil(scenarios / (2 * REPLICATES)) + 1)
        edges = special.ndtr(_WIDENING * special.ndtri(even))
        return Strata(axes * np.where(np.diag(lengths) < 0, -1, 1), edges, seed)

    @property
    def weights(self) -> Floats:
        """Of each scenario; they sum to 1."""
        return self._mirrored(np.tile(np.diff(self.edges) / REPLICATES, REPLICATES))

    @property
    def replicates(self) -> Ints:
        """That of each scenario."""
        return self._mirrored(np.repeat(np.arange(REPLICATES), len(self.edges) - 1))

    def batches(self) -> Iterator[tuple[Floats, np.random.Generator]]:
        """(shocks, some scenarios), and a stream for whatever else those need."""
        rng = np.random.default_rng(self.seed)
        leading, other = self._leading(rng), rng.spawn(1)[0]
        free = len(self.axes) - self.axes.shape[1]
        squares = free * np.exp(_mean_square(free)(leading[-1])) if free else 0 * leading[-1]
        for part in self._parts():
            shocks = rng.standard_normal((len(self.axes), len(squares[part])))
            shocks -= self.axes @ (self.axes.T @ shocks)
            shocks *= np.sqrt(squares[part] / np.einsum("ij,ij->j", shocks, shocks).clip(_EDGE**2))
            shocks += self.axes @ leading[:-1, part]
            yield shocks, other
            yield -shocks, other

    def _leading(self, rng: np.random.Generator) -> Floats:
        """The lower half's shocks along the axes and for the length of the rest, by replicate."""
        widths = np.diff(self.edges)
        rows = [self.edges[1:] - widths * rng.random((REPLICATES, len(widths)))]
        for step in _LATTICE[: self.axes.shape[1]]:
            places = step * np.arange(len(widths)) + rng.random((REPLICATES, 1))
            rows.append(places - np.floor(places))
        return np.asarray(special.ndtri(np.reshape(rows, (len(rows), -1)).clip(min=_EDGE)))

    def _parts(self) -> list[slice]:
        half = REPLICATES * (len(self.edges) - 1)
        count = math.ceil(half / max(_NUMBERS_AT_ONCE // len(self.axes), _FEWEST_AT_ONCE))
        return [slice(half * part // count, half * (part + 1) // count) for part in range(count)]

    def _mirrored(self, half: Array) -> Array:
        """From the lower half to all scenarios, in the order of `batches`."""
        return cast(Array, np.concatenate([np.tile(half[part], 2) for part in self._parts()]))
