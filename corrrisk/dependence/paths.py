"""Rolling a correlation forecast forward along simulated paths. Arrays are (series, paths).

After k days of Q' = intercept + decay Q + x x', a path's matrix is a part that all paths share,
plus the outer products of its own k news x. So no path needs a matrix of its own: a draw with
that covariance is the shared part's Cholesky factor times a shock, plus each x times one more.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np

from corrrisk.dependence.base import Evidence
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.matrix_roots import symmetric_power

_RIDGE = 1e-10


def _no_news(standardized: Floats, residuals: Floats) -> Sequence[Floats]:
    return ()


@dataclass(frozen=True, eq=False)
class Recursion:
    """Tomorrow's (series, series) matrix and how it moves on. By default, it is held."""

    current: Floats
    intercept: Floats | float = 0.0
    decay: float = 1.0
    news: Callable[[Floats, Floats], Sequence[Floats]] = _no_news
    """A day's standardised and plain residuals to the vectors whose outer products are added."""
    _shared: list[tuple[Floats, Floats]] = field(default_factory=list, repr=False)
    _roots: dict[int, Floats] = field(default_factory=dict, repr=False)

    def shared(self, day: int) -> tuple[Floats, Floats]:
        """The shared part after `day` simulated days, and its Cholesky factor."""
        day *= self.news is not _no_news
        while len(self._shared) <= day:
            matrix = self.current
            if self._shared:
                matrix = self.intercept + self.decay * self._shared[-1][0]
            diagonal = np.maximum(np.diag(matrix), np.finfo(float).tiny)
            factor = np.linalg.cholesky(matrix + np.diag(_RIDGE * diagonal))
            self._shared.append((matrix, np.asarray(factor, float)))
        return self._shared[day]

    def symmetric_root(self, day: int) -> Floats:
        """Of the shared part. Past days' shocks need it, as they are not alike in every order."""
        day *= self.news is not _no_news
        if day not in self._roots:
            self._roots[day] = symmetric_power(self.shared(day)[0], 0.5)
        return self._roots[day]


@runtime_checkable
class Dynamic(Protocol):
    """A correlation fit that can be rolled forward."""

    def recursion(self, evidence: Evidence) -> Recursion: ...


class CorrelationPaths:
    def __init__(self, recursion: Recursion) -> None:
        self._recursion = recursion
        self._day = 0
        self._news: list[tuple[int, Floats]] = []
        self._own_variances: Floats | float = 0.0

    @property
    def extra_shocks(self) -> int:
        """How many shocks `colour` needs beyond one per series."""
        return len(self._news)

    def colour(self, shocks: Floats, extra: Floats, symmetric: bool = False) -> Floats:
        """Give uncorrelated unit shocks, and the rows of `extra`, each path's correlations."""
        matrix, factor = self._recursion.shared(self._day)
        coloured = (self._recursion.symmetric_root(self._day) if symmetric else factor) @ shocks
        for (day, news), shock in zip(self._news, extra, strict=True):
            coloured += news * (shock * self._recursion.decay ** ((self._day - day) / 2))
        coloured /= np.sqrt(np.diag(matrix)[:, None] + self._own_variances)
        return coloured

    def gaussian(self, rng: np.random.Generator, paths: int) -> Floats:
        """Standard normal draws with each path's correlations, in opposite pairs."""
        series = len(self._recursion.current)
        half = rng.standard_normal((series + self.extra_shocks, (paths + 1) // 2))
        shocks = np.concatenate([half, -half[:, : paths // 2]], axis=1)
        return self.colour(shocks[:series], shocks[series:])

    def advance(self, standardized: Floats, residuals: Floats) -> None:
        self._day += 1
        self._own_variances = self._recursion.decay * self._own_variances
        for news in self._recursion.news(standardized, residuals):
            self._news.append((self._day, news))
            self._own_variances = self._own_variances + news * news
