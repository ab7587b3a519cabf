"""Carrying one factor model through the days of a block."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from corrrisk.backtest.day import Day
from corrrisk.backtest.records import Estimate
from corrrisk.backtest.refits import Refits
from corrrisk.data.history import History
from corrrisk.dependence.factors.base import FactorModel, Rotation
from corrrisk.dependence.factors.principal import Pca
from corrrisk.errors import FitError, Note
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.paths import Held, Stacked
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Rotated:
    day: Day
    """With the modelled factors in place of the assets."""
    rest: Floats
    """The other factors: (days, factors)."""
    fitted_rows: int
    loadings: Floats
    floor: float

    def completed(self, margins: Margins, centred: bool) -> Margins:
        """The modelled factors' margins, and constant ones for the rest."""
        if not (count := self.rest.shape[1]):
            return margins
        sample, rows = self.rest[: self.fitted_rows], len(margins.means)
        means = sample.mean(axis=0) * centred
        sigmas = np.sqrt(np.mean(np.square(sample - means), axis=0))
        held = Held(means, np.maximum(sigmas, self.floor))
        return Margins(
            np.hstack([margins.returns, self.rest]),
            np.hstack([margins.means, np.broadcast_to(held.means, (rows, count))]),
            np.hstack([margins.sigmas, np.broadcast_to(held.sigmas, (rows, count))]),
            margins.laws + (StandardNormal(),) * count,
            Stacked([(margins.rolling, len(margins.laws)), (held, count)]),
        )


class FactorStage:
    def __init__(self, model: FactorModel) -> None:
        self._model = model
        self._refits: Refits[Rotation] = Refits()
        self._fit: tuple[Rotation, tuple[Note, ...], int] | None = None
        self.estimates: list[Estimate] = []

    def advance(self, day: Day) -> tuple[Rotated, tuple[Note, ...]]:
        if day.refit or self._fit is None:
            self._fit = (*self._refit(day), len(day.history))
            if parameters := self._fit[0].parameters:
                self.estimates.append(Estimate(day.date, "", parameters))
        rotation, notes, fitted_rows = self._fit
        factors, count = day.history.returns @ rotation.unmixing, rotation.modelled
        history = History(factors[:, :count], tuple(f"factor {n + 1}" for n in range(count)))
        rotated = replace(day, history=history, older=())
        rest = factors[:, count:]
        return Rotated(rotated, rest, fitted_rows, rotation.loadings, rotation.floor), notes

    def _refit(self, day: Day) -> tuple[Rotation, tuple[Note, ...]]:
        fit = partial(self._model.fit, day.history, seed=day.seed(self._model))
        try:
            rotation, notes = self._refits.attempt(day.history.assets, fit)
        except FitError as error:
            rotation = Pca(components=self._model.components).fit(day.history, None, 0)
            notes = (Note("fallback", str(error), "principal components"),)
        return rotation, notes + rotation.notes
