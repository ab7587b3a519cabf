"""Independent components by symmetric FastICA, as in GHICA (Chen, Härdle and Spokoiny)."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.data.history import History
from corrrisk.dependence.factors.base import FactorModel, Rotation
from corrrisk.dependence.factors.principal import aligned
from corrrisk.dependence.factors.whitened import Whitened
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats

Contrast = Callable[[Floats], tuple[Floats, Floats]]
"""(factors, days) to the contrast's slope at each, and each factor's mean curvature."""

_PLAIN_STEPS = 25
_DAMPED_STEPS = 2000
_TOLERANCE = 1e-7
"""One minus the cosine of the largest angle by which a step turns a factor."""
_UNSETTLED = Note("repair", "FastICA did not converge", "its last step's uncorrelated factors")


class Ica(FactorModel):
    """The factors are as far from normal as they can be, by the contrast log cosh."""

    type: Literal["ica"] = "ica"
    rotated: int = Field(50, ge=1, strict=True)
    """At most so many leading principal components are rotated. The others stay as they are."""

    def fit(self, history: History, previous: Rotation | None, seed: int) -> Rotation:
        white = Whitened.of(history.returns, self.components, self.rotated)
        start = white.start(previous)
        turn, converged = _fast_ica(white.series, start, _plain, _PLAIN_STEPS)
        if not converged:
            # Among nearly normal factors the plain steps wander, and where they end up depends
            # on rounding. So they are thrown away rather than continued.
            turn, converged = _fast_ica(white.series, start, _damped, _DAMPED_STEPS)
        rotation = aligned(white.turned(turn, previous), previous, slice(0, white.size))
        return rotation if converged else replace(rotation, notes=(*rotation.notes, _UNSETTLED))


def _plain(factors: Floats) -> tuple[Floats, Floats]:
    slopes = np.tanh(factors)
    return slopes, 1 - np.mean(slopes * slopes, axis=1)


def _damped(factors: Floats) -> tuple[Floats, Floats]:
    """With the curvature's upper bound in its place, no step can raise the mean log cosh.

    So the steps settle, on factors with heavy tails.
    """
    return np.tanh(factors), np.ones(len(factors))


def _fast_ica(series: Floats, start: Floats, contrast: Contrast, steps: int) -> tuple[Floats, bool]:
    """The turn of the whitened (days, size) series, and whether it settled within `steps`."""
    if len(start) == 1:
        return start, True
    from sklearn.decomposition import FastICA  # Slow to import.
    from sklearn.exceptions import ConvergenceWarning

    search = FastICA(whiten=False, fun=contrast, w_init=start.T, max_iter=steps, tol=_TOLERANCE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        search.fit(series)
    turn = search.components_.T
    # Each step flips the sign of a heavy-tailed factor.
    return turn * np.where(np.sum(turn * start, axis=0) < 0, -1.0, 1.0), search.n_iter_ < steps
