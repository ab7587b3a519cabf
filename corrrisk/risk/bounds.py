"""The portfolios that may be chosen: weights within bounds, that sum to 1."""

from dataclasses import dataclass

import numpy as np

from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Bools, Floats

_ROUNDING = 1e-9
_SOLVER_SLACK = 1e-5


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: Floats
    """(assets,)."""
    upper: Floats

    def of(self, chosen: Bools) -> "Bounds":
        return Bounds(self.lower[chosen], self.upper[chosen])

    @property
    def feasible(self) -> bool:
        return bool(self.lower.sum() - _ROUNDING <= 1 <= self.upper.sum() + _ROUNDING)

    def best(self, gains: Floats) -> Floats:
        """The weights with the largest `gains @ weights`: the best assets are filled first."""
        order, weights = np.argsort(-gains, kind="stable"), self.lower.copy()
        room = (self.upper - self.lower)[order]
        weights[order] += np.clip(1 - self.lower.sum() - (np.cumsum(room) - room), 0, room)
        return weights

    def most_equal(self) -> Floats:
        """One weight for all, but for those whose bounds forbid it."""
        knots = np.unique([self.lower, self.upper])
        sums = np.clip(knots[:, None], self.lower, self.upper).sum(axis=1)
        return np.asarray(np.clip(np.interp(1.0, sums, knots), self.lower, self.upper))

    def tidy(self, solved: Floats) -> Floats:
        """A solver's weights, without its rounding. Raises `FitError` if they are further off."""
        weights = np.where(solved < self.lower + _ROUNDING, self.lower, solved)
        weights = np.where(weights > self.upper - _ROUNDING, self.upper, weights)
        room = np.minimum(weights - self.lower, self.upper - weights)
        if room.any():
            weights += np.clip((1 - weights.sum()) / room.sum(), -1, 1) * room
        if not np.abs(weights - solved).sum() + abs(weights.sum() - 1) < _SOLVER_SLACK:
            raise FitError("the solver's weights break their bounds")
        return weights
