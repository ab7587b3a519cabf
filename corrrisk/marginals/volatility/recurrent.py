"""The recurrent scheme of Chen, Härdle and Jeong (2010), for any regressor.

    e[t]² = g(e[t−1]², w[t−1]) + w[t]

The errors w are unknown, so each epoch takes them from the one before. The regressor sees the
variance h = e² − w in their place: the same information, without being nearly a copy of e².

A learner may offer candidates for its settings. Validation within the window chooses among them.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from corrrisk.data.history import History
from corrrisk.errors import FitError, Note
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.learned import BASE, LearnedVolatility, VarianceFit
from corrrisk.marginals.volatility.recurrent_fit import RecurrentFit, SeriesFit
from corrrisk.marginals.volatility.surface import (
    GRID,
    KNOTS,
    SMALLEST_VARIANCE,
    Box,
    Surface,
    corrected,
)
from corrrisk.numerics.arrays import Floats

_DECIMALS = 4
"""Solvers amplify the last bit of their input. Rounded, it is the same in every unit of return."""
_BOX_QUANTILE = 0.99
_WHITE_P_VALUE = 0.1
_WHITE_EPOCHS = 5
_TRAINING_SHARE = 0.7

Tuning = Mapping[str, float]
"""Values for some of a learner's keys."""


@dataclass(frozen=True, eq=False)
class Lesson:
    """One epoch's examples: (days, 2) points in the unit square, and (days,) for the rest."""

    points: Floats
    targets: Floats
    noise: Floats
    """Proportional to each target's standard deviation."""


@dataclass(frozen=True, eq=False)
class Answer:
    predictions: Floats
    converged: bool


class Recurrent(LearnedVolatility):
    """One regressor for each series."""

    epochs: int = Field(2, ge=1, le=1000, strict=True)
    """The most rounds of fitting and feeding back. Five in a row with white errors end them."""
    training_days: int = Field(2000, ge=100, le=20_000, strict=True)
    """Of a longer window, only this many last days are learned from."""
    corrected: bool = True
    """Whether predictions are turned into variances. Without that, the VaR is far too low,
    and the learner is neither validated nor replaced by its base."""

    def candidates(self) -> Sequence[Tuning]:
        """What validation chooses from. The first serves where nothing is validated."""
        return [{}]

    @abstractmethod
    def learn(self, lesson: Lesson, queries: Floats, tuning: Tuning, seed: int) -> Answer:
        """Train a fresh regressor, and predict at the (n, 2) queries."""

    def tunings(self) -> list[Tuning]:
        """The distinct candidates, once the keys that the user set have taken their place."""
        distinct: list[Tuning] = []
        for candidate in self.candidates():
            chosen = self.model_dump(include=set(candidate), exclude_none=True)
            if (tuning := {**candidate, **chosen}) not in distinct:
                distinct.append(tuning)
        return distinct

    def fit(
        self, history: History, base: Margins, previous: VarianceFit | None, seed: int
    ) -> RecurrentFit:
        days = slice(-self.training_days, None)
        columns = zip(base.residuals.T, base.sigmas[:-1].T, strict=True)
        fits: dict[int, SeriesFit] = {}
        notes: list[Note] = []
        for series, (residuals, sigmas) in enumerate(columns):
            name = history.assets[series]
            try:
                fit = self._fit_series(residuals[days], sigmas[days], seed)
                if self.corrected:
                    fit.check(residuals, sigmas, days)
            except FitError as error:
                notes.append(Note("fallback", str(error), BASE, name))
                continue
            fits[series] = fit
            if not fit.converged:
                notes.append(Note("repair", "the learner did not converge", "its last step", name))
        watched_from = len(history) if self.corrected else None
        return RecurrentFit(history.assets, fits, tuple(notes), watched_from)

    def _fit_series(self, residuals: Floats, sigmas: Floats, seed: int) -> SeriesFit:
        """The scheme need not converge, so the epoch with the best likelihood is kept."""
        unit = float(np.mean(residuals**2))
        if not unit > 0:
            raise FitError("the residuals do not vary")
        squares = np.round(residuals**2 / unit, _DECIMALS)
        start = np.maximum(np.round(sigmas**2 / unit, _DECIMALS), SMALLEST_VARIANCE)
        tuning, *others = self.tunings()
        if others and self.corrected:
            tuning = min(
                tuning, *others, key=lambda each: self._held_out_loss(squares, start, each, seed)
            )
        epochs = list(self._epochs(squares, start, tuning, seed))
        surface, converged = min(epochs, key=lambda epoch: epoch[0].loss(squares))
        return SeriesFit(surface, unit, {"epochs": len(epochs), **tuning}, converged)

    def _held_out_loss(self, squares: Floats, start: Floats, tuning: Tuning, seed: int) -> float:
        """Of one epoch that learned from the first days, on the days after them."""
        cut = round(_TRAINING_SHARE * len(squares))
        try:
            surface, _ = next(self._epochs(squares[:cut], start[:cut], tuning, seed))
        except FitError:
            return math.inf
        return surface.loss(squares, cut)

    def _epochs(
        self, squares: Floats, start: Floats, tuning: Tuning, seed: int
    ) -> Iterator[tuple[Surface, bool]]:
        variances, white = start, 0
        for _ in range(self.epochs):
            edges = np.quantile([squares, variances], _BOX_QUANTILE, axis=1)
            box = Box(*np.maximum(edges, 1.0).tolist())
            points, excess = box.place(squares[:-1], variances[:-1])
            answer = self.learn(
                Lesson(points, squares[1:] / excess, start[1:] / excess), GRID, tuning, seed
            )
            if not np.isfinite(answer.predictions).all():
                raise FitError("the learner's predictions are not finite")
            surface = Surface(box, answer.predictions.reshape(KNOTS, KNOTS))
            if self.corrected:
                surface = corrected(surface, squares, variances)
            yield surface, answer.converged
            variances = surface.filter(squares)[:-1]
            white = white + 1 if ljung_box(squares - variances) > _WHITE_P_VALUE else 0
            if white == _WHITE_EPOCHS:
                return


def ljung_box(errors: Floats) -> float:
    """The p-value at lag 1."""
    centred, days = errors - errors.mean(), len(errors)
    if not centred.any():
        return 1.0
    correlation = centred[1:] @ centred[:-1] / (centred @ centred)
    return math.erfc(abs(correlation) * math.sqrt(days * (days + 2) / (days - 1) / 2))
