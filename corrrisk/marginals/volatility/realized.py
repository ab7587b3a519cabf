"""From a forecast of tomorrow's realized variance to the variance of tomorrow's return.

h[t] = scale × forecast of RV[t], where the scale gives the window's standardised residuals a mean
square of 1. So it takes in the overnight move, and any bias of the bars' variance.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from corrrisk.data.history import History
from corrrisk.data.measures import Measures
from corrrisk.errors import FitError, Note
from corrrisk.marginals.jumps import without_jumps
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.averages import RISKMETRICS_DECAY, Ewma
from corrrisk.marginals.volatility.base import Volatility
from corrrisk.marginals.volatility.learned import (
    BASE,
    LearnedVolatility,
    VarianceFit,
    VarianceRoller,
    Variances,
)
from corrrisk.numerics.arrays import Bools, Floats
from corrrisk.numerics.averages import carried_forward, known_mean

FEWEST_MEASURED = 40
"""Days with a realized variance, below which an asset keeps the base volatility."""


@dataclass(frozen=True, eq=False)
class Realized:
    """A history's measures, with each asset's variations in units of its usual one."""

    measures: Measures
    assets: tuple[str, ...]
    usual: Floats
    """(assets,): the mean realized variance of the window that was fitted."""

    @property
    def measured(self) -> Bools:
        """A day without any move is a halt or a stale feed, and says nothing of the variance."""
        return self.measures.asset("rv") > 0

    def known(self, name: str, dimension: int = 2) -> Floats:
        """(days, assets), NaN on the days that were not measured."""
        values = self.measures.asset(name) / self.usual ** (dimension / 2)
        return np.where(self.measured, values, np.nan)

    def filled(self, name: str, dimension: int = 2, start: float = 1.0) -> Floats:
        return carried_forward(self.known(name, dimension), start)


@dataclass(frozen=True, eq=False)
class Forecasts:
    values: Floats
    """(days, assets): positive, in the usual variance. Row t is made at the close of day t."""
    notes: tuple[Note, ...] = ()


class Forecaster(Protocol):
    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]: ...

    def __call__(self, realized: Realized) -> Forecasts: ...


class RealizedVolatility(LearnedVolatility):
    """A model of the realized variance, which needs intraday bars."""

    def base(self) -> Volatility:
        return Ewma()

    def minimum_rows(self) -> int:
        return 60

    @abstractmethod
    def forecaster(self, realized: Realized, seed: int) -> Forecaster: ...

    def fit(
        self, history: History, base: Margins, previous: VarianceFit | None, seed: int
    ) -> "RealizedFit":
        variances = history.measures.asset("rv")
        measured = variances > 0
        usable = measured.sum(axis=0) >= FEWEST_MEASURED
        if not usable.any():
            raise FitError(_UNMEASURED)
        usual = known_mean(np.where(measured, variances, np.nan))[usable]
        realized = _realized(history, usable, usual)
        forecaster = self.forecaster(realized, seed)
        past = _by_day(forecaster(realized), usual)[:-1]
        scales = np.mean(without_jumps(base.residuals[:, usable] / np.sqrt(past)) ** 2, axis=0)
        nights = realized.measures.total_variance - realized.measures.asset("rv")
        spans = 1 + np.nan_to_num(known_mean(nights)) / usual
        return RealizedFit(forecaster, realized.assets, usable, usual, scales, spans)


_UNMEASURED = f"fewer than {FEWEST_MEASURED} days of the window have a realized variance"


def _realized(history: History, usable: Bools, usual: Floats) -> Realized:
    names = tuple(name for name, kept in zip(history.assets, usable, strict=True) if kept)
    return Realized(history.measures.select(usable), names, usual)


def _by_day(forecasts: Forecasts, usual: Floats) -> Floats:
    """(days + 1, assets). Nothing comes before the first day, which gets the usual variance."""
    return np.vstack([usual, usual * forecasts.values])


@dataclass(frozen=True, eq=False)
class RealizedFit:
    forecaster: Forecaster
    names: tuple[str, ...]
    usable: Bools
    """Which of the history's assets are modelled. `names` and the arrays below are of these."""
    usual: Floats
    scales: Floats
    spans: Floats
    """The window's realized variance with the overnight move, over that without."""

    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]:
        found = dict(self.forecaster.parameters)
        for name, scale, span in zip(self.names, self.scales, self.spans, strict=True):
            found[name] = {**found.get(name, {}), "scale": float(scale), "span": float(span)}
        return found

    def variances(self, history: History, base: Margins) -> Variances:
        realized = _realized(history, self.usable, self.usual)
        forecasts = self.forecaster(realized)
        plain, values = _by_day(forecasts, self.usual), base.sigmas**2
        expected = values[-1].copy()
        values[:, self.usable], expected[self.usable] = self.scales * plain, self.spans * plain[-1]
        notes = [
            Note("fallback", _UNMEASURED, BASE, history.assets[column])
            for column in np.flatnonzero(~self.usable)
        ] + [
            Note("repair", "the eve has no realized variance", "the last one", self.names[column])
            for column in np.flatnonzero(~realized.measured[-1])
        ]
        return Variances(values, (*notes, *forecasts.notes), expected)

    def roller(self, history: History, base: Margins) -> VarianceRoller:
        """A simulated day has no bars, so its squared residual is smoothed into the forecast."""
        variances = self.variances(history, base).values[-1][:, None]

        def advance(returns: Floats, residuals: Floats, plain: Floats) -> Floats:
            nonlocal variances
            variances = RISKMETRICS_DECAY * variances + (1 - RISKMETRICS_DECAY) * residuals**2
            return np.asarray(variances)

        return advance
