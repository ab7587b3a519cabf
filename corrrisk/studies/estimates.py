"""One case's day-ahead estimates on one path, from the data as it is and from resamples.

The estimate for row t sees the returns up to row t - 1, and so do its training responses.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrrisk.data.history import History
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.learner import Covariates, Learner, Regressor
from corrrisk.dependence.moving_window import MovingWindow
from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.studies.cases import Case
from corrrisk.studies.sweep_settings import Sweeps


@dataclass(frozen=True, eq=False)
class Trial:
    """A case on a path. Estimates are (len(days), pairs), in the unit that the model predicts."""

    case: Case
    sweeps: Sweeps
    returns: Floats
    """(rows, assets)."""
    truth: Floats
    """(rows, pairs)."""
    days: range
    """The rows to estimate."""
    seed: tuple[int, int]
    """The study's seed and the path's number."""

    def estimates(self) -> Floats:
        model, refits = self.case.model, self.sweeps.refit_every
        if isinstance(model, MovingWindow):
            seen = self.returns[self.days.start - model.lookback : self.days.stop - 1]
            return model.statistic.compute(seen)
        covariates, responses = self._examples
        period = refits.forest if isinstance(model, RandomForest) else refits.knn
        random, parts = self._random("plain"), []
        regressor: Regressor | None = None
        began = 0
        for rows, queries in self._periods(period):
            training = covariates[rows], responses[rows], _draw_seed(random)
            regressor = model.retrain(*training, regressor, rows.start - began)
            began = rows.start
            parts.append(regressor.predict(covariates[queries]).values)
        # A mean of ones can round to just above 1, which would read as a negative determinant.
        return np.concatenate(parts).clip(-1, 1)

    def resampled(self, count: int) -> Iterator[Floats]:
        """Estimates from `count` bootstrap samples: of a window's days, or of the training rows."""
        model, random = self.case.model, self._random("bootstrap")
        for _ in range(count):
            if isinstance(model, MovingWindow):
                yield self._resampled_windows(model, random)
            else:
                yield self._resampled_training(model, random)

    def _resampled_windows(self, model: MovingWindow, random: np.random.Generator) -> Floats:
        starts = np.array(self.days)[:, None] - model.lookback
        windows = self.returns[starts + _varied_draws(len(starts), model.lookback, random)]
        statistic = model.statistic
        return np.concatenate([statistic.compute(window) for window in windows])

    def _resampled_training(self, model: Learner, random: np.random.Generator) -> Floats:
        covariates, responses = self._examples
        parts = []
        for rows, queries in self._periods(self.sweeps.refit_every.bootstrap):
            drawn = random.integers(rows.start, rows.stop, rows.stop - rows.start)
            regressor = model.train(covariates[drawn], responses[drawn], _draw_seed(random))
            parts.append(regressor.predict(covariates[queries]).values)
        return np.concatenate(parts)

    @cached_property
    def _examples(self) -> tuple[Covariates, Floats]:
        """Example i holds the window that starts at row i, and the response of the day after it."""
        model = self.case.model
        assert isinstance(model, Learner)
        names = tuple(map(str, range(self.returns.shape[1])))
        first_days = History(self.returns[: self.sweeps.training_days], names)
        factor = 1.0 if self.sweeps.extremes == "decimal" else model.extremes_factor(first_days)
        windows = model.covariates(History(self.returns, names), factor)
        if self.case.response == "true":
            return windows[:-1], np.ascontiguousarray(self.truth[model.lookback :])
        return windows[:-1], windows.correlations[1:]

    def _periods(self, length: int) -> Iterator[tuple[slice, slice]]:
        """The examples to train on, and those to predict. Forests roll and neighbours expand."""
        model = self.case.model
        for day in self.days[::length]:
            oldest = day - self.sweeps.training_days if isinstance(model, RandomForest) else 0
            first, stop = day - model.lookback, min(day + length, self.days.stop) - model.lookback
            yield slice(oldest, first), slice(first, stop)

    def _random(self, purpose: str) -> np.random.Generator:
        text = f"{self.seed} {self.case.model.identity()} {self.case.response} {purpose}"
        return np.random.default_rng(int.from_bytes(hashlib.sha256(text.encode()).digest()))


def _draw_seed(random: np.random.Generator) -> int:
    return int(random.integers(1 << 63))


def _varied_draws(rows: int, size: int, random: np.random.Generator) -> Ints:
    """(rows, size) draws below `size`. One day over and over has no correlation: draw again."""
    draws = random.integers(size, size=(rows, size))
    while (flat := np.ptp(draws, axis=1) == 0).any():
        draws[flat] = random.integers(size, size=(int(flat.sum()), size))
    return draws
