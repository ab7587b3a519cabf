"""What becomes of one unit of money that follows a model's weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from corrrisk.numerics.arrays import Bools, Floats


@dataclass(frozen=True)
class StopLoss:
    loss: float
    moves: Callable[[int], Floats]
    """A day's number to the assets' simple returns so far, at each of its bars: (bars, assets)."""

    def fill(self, day: int, weights: Floats) -> Floats | None:
        """Those returns at the first bar that reaches the loss. At the last it is too late."""
        moves = self.moves(day)[:-1]
        reached = np.flatnonzero(moves @ weights <= -self.loss)
        return moves[reached[0]] if len(reached) else None


@dataclass(frozen=True, eq=False)
class Ledger:
    """Arrays have a row a day. After ruin nothing is held, and returns are NaN."""

    weights: Floats
    """(days, assets): as the day begins."""
    gross: Floats
    """The return of those weights over the whole day, before costs and any stop."""
    stop_gain: Floats
    """What selling early added to that."""
    stop_cost: Floats
    """The part of `cost` that this day's stop caused, buying back for the next day included."""
    stopped: Bools
    turnover: Floats
    """Purchases plus sales, as a share of the wealth that the day began with."""
    cost: Floats
    """What they took from the day's return."""
    net: Floats
    """gross + stop_gain − cost."""

    @property
    def wealth(self) -> Floats:
        return np.cumprod(1 + np.nan_to_num(self.net), dtype=np.float64)


def keep_ledger(
    targets: Sequence[Floats | None],
    returns: Floats,
    costs: float,
    stop: StopLoss | None = None,
    overnight: bool = True,
) -> Ledger:
    """`targets` has weights for each day of rebalancing; `returns` are simple: (days, assets).

    The money starts as cash. A trade is sized before its cost, which then shrinks all positions
    alike. What was sold during a day, or at its close if nothing is held `overnight`, is bought
    back for the next in the proportions that it would have had.
    """
    days, assets = returns.shape
    held, stopped = np.zeros((days, assets)), np.zeros(days, bool)
    gross, stop_gain, stop_cost, turnover, cost, net = np.full((6, days), np.nan)
    drifted = owned = np.zeros(assets)
    for day, (target, moves) in enumerate(zip(targets, returns, strict=True)):
        held[day] = weights = drifted if target is None else target
        gross[day] = weights @ moves
        fill = stop.fill(day, weights) if stop else None
        stopped[day] = fill is not None
        last = moves if fill is None else fill
        earned, closed = weights @ last, stopped[day] or not overnight
        opening = np.abs(weights - owned).sum()
        invested = 1 - costs * opening
        closing = invested * np.abs(weights * (1 + last)).sum() if closed else 0.0
        stop_gain[day], turnover[day] = earned - gross[day], opening + closing
        cost[day] = costs * (opening * (1 + earned) + closing)
        unstopped = opening * (1 + gross[day])
        if not overnight:
            unstopped += invested * np.abs(weights * (1 + moves)).sum()
        stop_cost[day] = cost[day] - costs * unstopped if stopped[day] else 0.0
        if overnight and day and stopped[day - 1]:
            bought_back = opening - np.abs(weights - drifted).sum()
            stop_cost[day - 1] += costs * bought_back * (1 + gross[day])
        net[day] = max(earned - cost[day], -1.0) if invested > 0 else -1.0
        if net[day] == -1:
            break
        # A stop may have saved a portfolio that would have been left with nothing to divide.
        drifted = weights * (1 + moves) / (1 + gross[day]) if gross[day] > -1 else weights
        owned = np.zeros(assets) if closed else drifted
    return Ledger(held, gross, stop_gain, stop_cost, stopped, turnover, cost, net)
