"""Models made of other models' forecasts: weighted averages, and levels tuned by past breaches.

A forecast over h days is judged only h days later, so what is learned from day i first acts on day
i + h. Each day learns afresh from a fixed number of outcomes before it, so its forecast does not
depend on the day on which a backtest starts.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from corrrisk.numerics.arrays import Bools, Floats
from corrrisk.settings import Settings

JUDGED_TAIL = 0.025
SKETCH = np.unique([*special.ndtr(np.arange(-4, 4.1, 0.25)), JUDGED_TAIL])
"""The probabilities at which a member's quantiles and tail means are kept."""
_PROBITS = special.ndtri(SKETCH)
_LARGEST_SHIFT = 2.5
"""In log odds: a tail is widened or narrowed at most about twelvefold."""
_LARGEST_LOSS_GAP = 100.0

Weights = Literal["equal", "learned"] | tuple[Annotated[float, Field(ge=0)], ...]
Memory = Annotated[int, Field(ge=1, strict=True)]
_FORTY_YEARS = 10_000
"""In effect all of the data. A level of 99% takes thousands of days to settle."""


class Weighting(Settings):
    weights: Weights = "equal"
    """`equal`; `learned` from each member's past FZ0 loss at 97.5%; or a number per member."""
    rate: float = Field(0.02, gt=0, le=10)
    """A learned weight is proportional to exp(−rate × the member's discounted summed loss)."""
    decay: float = Field(0.998, gt=0, le=1)
    """The discount of that sum, per day."""
    memory: Memory = _FORTY_YEARS
    """The number of outcomes in that sum, which may lie before `backtest.start`."""

    def shares(self, sketches: Floats, realized: Floats, horizon: int) -> Floats:
        """(days, members), from (days, members, 2, SKETCH) quantiles and tail means."""
        days, members = sketches.shape[:2]
        if self.weights != "learned":
            fixed = np.ones(members) if self.weights == "equal" else np.array(self.weights)
            return np.tile(fixed / fixed.sum(), (days, 1))
        var, es = -sketches[..., np.searchsorted(SKETCH, JUDGED_TAIL)].transpose(2, 0, 1)
        with np.errstate(all="ignore"):  # FZ0 needs a positive ES; other days teach nothing.
            beyond = np.maximum(-realized[:, None] - var, 0)
            losses = beyond / (JUDGED_TAIL * es) + var / es + np.log(es)
            gaps = np.minimum(losses - losses.min(axis=1, keepdims=True), _LARGEST_LOSS_GAP)
        gaps[~np.isfinite(losses).all(axis=1)] = 0.0
        sums = np.zeros((days, members))
        for lag in reversed(range(horizon, min(horizon + self.memory, days))):
            sums[lag:] = self.decay * sums[lag:] + gaps[:-lag] / horizon
        return np.asarray(special.softmax(-self.rate * sums, axis=1))


@dataclass(frozen=True, eq=False)
class Risks:
    """One horizon's forecasts, oldest first."""

    levels: Floats
    var: Floats
    """(days, levels), as is `es`."""
    es: Floats
    sketches: Floats
    """(days, 2, SKETCH): quantiles and tail means."""

    @cached_property
    def risky(self) -> Bools:
        """Whether anything that moves is held. The other days teach nothing."""
        return np.asarray(self.sketches[:, 0, -1] > self.sketches[:, 0, 0])

    def pit(self, realized: Floats, tails: Floats) -> Floats:
        """Read off the sketch, and bent so that the (days, levels) `tails` map to their levels."""
        nominal, pit = 1 - self.levels, np.empty(len(realized))
        for day, used in enumerate(np.sort(special.ndtri(tails), axis=1)):
            probit = np.interp(realized[day], self.sketches[day, 0], _PROBITS)
            pit[day] = probit - np.interp(probit, used, used - special.ndtri(nominal[::-1]))
        # Between the sketch's points the law is not known exactly; a breach must still show.
        breached = realized[:, None] < -self.var
        low = np.where(breached, 0.0, nominal).max(axis=1)
        high = np.where(breached, np.nextafter(nominal, 0), 1.0).min(axis=1)
        return np.asarray(np.clip(special.ndtr(pit), low, high))


class Conformal(Settings):
    """Adaptive conformal inference (Gibbs and Candès, 2021), in log odds to suit any level.

    The model is asked for another tail than the nominal one. A breach narrows that tail, and each
    day without one widens it a little, so in the long run the share of breaches is the nominal one.
    """

    type: Literal["conformal"] = "conformal"
    rate: float = Field(0.05, gt=0, le=1)
    """The step in log odds after a breach: about the share by which the tail narrows."""
    memory: Memory = _FORTY_YEARS
    """The number of outcomes that lead to a day's level. They may lie before `backtest.start`."""

    def applied(self, risks: Risks, realized: Floats, horizon: int) -> tuple[Risks, Floats]:
        """The recalibrated forecasts, and the (days, levels) tails that they were read at."""
        nominal = 1 - risks.levels
        var, es = np.empty_like(risks.var), np.empty_like(risks.es)
        tails = special.expit(special.logit(nominal) + self._shifts(risks, realized, horizon))
        for day, (quantiles, tail_means) in enumerate(risks.sketches):
            probits = special.ndtri([nominal, tails[day]])
            # Only the change is interpolated, so with no shift the forecast is the model's own.
            moves = [
                np.subtract(*np.interp(probits, _PROBITS, row)) for row in (quantiles, tail_means)
            ]
            var[day] = np.maximum.accumulate(risks.var[day] + moves[0])
            es[day] = np.maximum(np.maximum.accumulate(risks.es[day] + moves[1]), var[day])
        return Risks(risks.levels, var, es, risks.sketches), tails

    def _shifts(self, risks: Risks, realized: Floats, horizon: int) -> Floats:
        """(days, levels). Every day's own run through its memory is made at once, lag by lag."""
        nominal, days = 1 - risks.levels, len(realized)
        edges = _breaching_shifts(risks, realized)
        shifts = deque([np.zeros_like(edges)] * horizon, horizon)
        for lag in reversed(range(horizon, min(horizon + self.memory, days))):
            breached = shifts[0][lag:] > edges[:-lag]
            steps = self.rate * (nominal - breached) / horizon * risks.risky[:-lag, None]
            shifts.append(shifts[-1].copy())
            shifts[-1][lag:] = (shifts[-1][lag:] + steps).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
        return shifts[-1]


def _breaching_shifts(risks: Risks, realized: Floats) -> Floats:
    """(days, levels): the shift in log odds above which each day's outcome is a breach."""
    nominal, probits = 1 - risks.levels, np.empty_like(risks.var)
    for day, quantiles in enumerate(risks.sketches[:, 0]):
        own = np.interp(special.ndtri(nominal), _PROBITS, quantiles)
        reached = own + realized[day] + risks.var[day]
        probits[day] = np.interp(reached, quantiles, _PROBITS, -np.inf, np.inf)
    return np.asarray(special.logit(special.ndtr(probits)) - special.logit(nominal))
