"""Learned recursions at work: over the past, and along simulated paths."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from corrrisk.data.history import History
from corrrisk.errors import FitError, Note
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.learned import BASE, VarianceRoller, Variances
from corrrisk.marginals.volatility.surface import SMALLEST_VARIANCE, Surface, losses
from corrrisk.numerics.arrays import Floats

_LARGEST_SHORTFALL = math.log(20)
"""In log-likelihood. On new days, a right model falls so far behind another one time in twenty."""
_LEAST_RESPONSE = 0.005
"""To a squared residual, as GARCH's alpha. A recursion that ignores news can drift anywhere."""
_SHOCK = 4.0
"""The squared residual that measures the response: two standard deviations."""


@dataclass(frozen=True, eq=False)
class SeriesFit:
    surface: Surface
    unit: float
    """The variance that the surface calls 1."""
    parameters: Mapping[str, float]
    converged: bool

    def filter(self, residuals: Floats) -> Floats:
        """(days,) to (days + 1,) variances."""
        return self.unit * self.surface.filter(residuals**2 / self.unit)

    def following(self, residuals: Floats, variances: Floats) -> Floats:
        """One day on, for each of (paths,)."""
        return self.unit * self.surface.following(residuals**2 / self.unit, variances / self.unit)

    def shortfalls(self, residuals: Floats, sigmas: Floats) -> Floats:
        """By how much each day's log-likelihood is below that of the base's (days,) sigmas."""
        own = losses(residuals**2, self.filter(residuals)[:-1])
        return (own - losses(residuals**2, sigmas**2)) / 2

    def check(self, residuals: Floats, sigmas: Floats, learned: slice) -> None:
        """Raise `FitError` if the recursion is flat, or worse than the base on the days `learned`.

        Both were fitted to those days. On the days of the validation only the base was, and it
        would win nearly always.
        """
        calm, shocked = self.surface.following(np.array([0.0, _SHOCK]), np.ones(2))
        if shocked - calm < _LEAST_RESPONSE * _SHOCK:
            raise FitError("the learned variance does not respond to returns")
        if self.shortfalls(residuals, sigmas)[learned].sum() > _LARGEST_SHORTFALL:
            raise FitError("the learner fits the window worse than its base")


@dataclass(frozen=True, eq=False)
class RecurrentFit:
    assets: tuple[str, ...]
    fits: Mapping[int, SeriesFit]
    """By column. A series without one keeps the base's variances."""
    notes: tuple[Note, ...]
    watched_from: int | None = None
    """The first row after the fit. A series that falls behind the base from there is dropped."""

    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]:
        return {self.assets[series]: fit.parameters for series, fit in self.fits.items()}

    def variances(self, history: History, base: Margins) -> Variances:
        values, notes = base.sigmas**2, self.notes
        for series, fit in self.fits.items():
            if self._fell_behind(series, base):
                reason = "the learner has forecast worse than its base since the fit"
                notes += (Note("fallback", reason, BASE, self.assets[series]),)
                continue
            values[:, series] = fit.filter(base.residuals[:, series])
            if values[-1, series] <= fit.unit * SMALLEST_VARIANCE:
                reason = "the predicted variance is negative or nearly 0"
                used = f"{SMALLEST_VARIANCE:.0%} of the window's"
                notes += (Note("repair", reason, used, self.assets[series]),)
        return Variances(values, notes)

    def roller(self, history: History, base: Margins) -> VarianceRoller:
        variances = self.variances(history, base).values[-1][:, None]
        kept = [series for series in self.fits if not self._fell_behind(series, base)]

        def advance(returns: Floats, residuals: Floats, plain: Floats) -> Floats:
            nonlocal variances
            last, variances = np.broadcast_to(variances, plain.shape), plain.copy()
            for series in kept:
                variances[series] = self.fits[series].following(residuals[series], last[series])
            return variances

        return advance

    def _fell_behind(self, series: int, base: Margins) -> bool:
        """On any day so far, so that the forecasts do not switch back and forth."""
        if self.watched_from is None:
            return False
        daily = self.fits[series].shortfalls(base.residuals[:, series], base.sigmas[:-1, series])
        return bool((np.cumsum(daily[self.watched_from :]) > _LARGEST_SHORTFALL).any())
