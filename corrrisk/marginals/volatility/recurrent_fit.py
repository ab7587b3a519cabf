"""Learned recursions at work: over the past, and along simulated paths."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from corrrisk.data.history import History
from corrrisk.errors import Note
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.learned import VarianceRoller, Variances
from corrrisk.marginals.volatility.surface import SMALLEST_VARIANCE, Surface
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class SeriesFit:
    surface: Surface
    unit: float
    """The variance that the surface calls 1."""
    epochs: int
    converged: bool

    def filter(self, residuals: Floats) -> Floats:
        """(days,) to (days + 1,) variances."""
        return self.unit * self.surface.filter(residuals**2 / self.unit)

    def following(self, residuals: Floats, variances: Floats) -> Floats:
        """One day on, for each of (paths,)."""
        return self.unit * self.surface.following(residuals**2 / self.unit, variances / self.unit)


@dataclass(frozen=True, eq=False)
class RecurrentFit:
    assets: tuple[str, ...]
    fits: Mapping[int, SeriesFit]
    """By column. A series without one keeps the base's variances."""
    notes: tuple[Note, ...]

    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]:
        return {self.assets[series]: {"epochs": fit.epochs} for series, fit in self.fits.items()}

    def variances(self, history: History, base: Margins) -> Variances:
        values, notes = base.sigmas**2, self.notes
        for series, fit in self.fits.items():
            values[:, series] = fit.filter(base.residuals[:, series])
            if values[-1, series] <= fit.unit * SMALLEST_VARIANCE:
                reason = "the predicted variance is negative or nearly 0"
                used = f"{SMALLEST_VARIANCE:.0%} of the window's"
                notes += (Note("repair", reason, used, self.assets[series]),)
        return Variances(values, notes)

    def roller(self, history: History, base: Margins) -> VarianceRoller:
        variances = self.variances(history, base).values[-1][:, None]

        def advance(returns: Floats, residuals: Floats, plain: Floats) -> Floats:
            nonlocal variances
            last, variances = np.broadcast_to(variances, plain.shape), plain.copy()
            for series, fit in self.fits.items():
                variances[series] = fit.following(residuals[series], last[series])
            return variances

        return advance
