"""GO-GARCH of van der Weide (2002): whitened components, rotated to the greatest likelihood."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.optimize import minimize

from corrrisk.data.history import History
from corrrisk.dependence.factors.base import FactorModel, Rotation
from corrrisk.dependence.factors.go_likelihood import GoLikelihood, dynamics_of
from corrrisk.dependence.factors.whitened import Whitened
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats

_START_ALPHA, _START_BETA = 0.05, 0.9
_STEPS_PER_ROUND = 30
_MOST_ROUNDS = 100
_TOLERANCE = 1e-3
"""The steepest slope left, in log-likelihood points per standard error."""
_FEWEST_ROWS = 20
_UNSETTLED = Note("repair", "GO-GARCH's likelihood was still rising", "the best rotation so far")


@dataclass(frozen=True, eq=False, kw_only=True)
class _GoRotation(Rotation):
    dynamics: Floats
    """Of the rotated factors, for the next search to start from."""


class Go(FactorModel):
    """The factors are those that independent, normal GARCH(1,1) processes describe best."""

    type: Literal["go"] = "go"
    rotated: int = Field(30, ge=1, strict=True)
    """At most so many leading principal components are rotated. The others stay as they are."""

    def minimum_rows(self, assets: int) -> int:
        return _FEWEST_ROWS

    def fit(self, history: History, previous: Rotation | None, seed: int) -> Rotation:
        white = Whitened.of(history.returns, self.components, self.rotated)
        if isinstance(previous, _GoRotation) and previous.dynamics.shape[1] == white.size:
            turn, dynamics = white.start(previous), previous.dynamics
        else:
            turn, ones = white.start(None), np.ones(white.size)
            dynamics = dynamics_of(_START_ALPHA * ones, _START_BETA * ones)
        turn, dynamics, gain, converged = _climb(white.series, turn, dynamics)
        rotation = white.turned(turn, previous)
        notes = rotation.notes if converged else (*rotation.notes, _UNSETTLED)
        rotation = replace(rotation, parameters={"likelihood_gain": gain}, notes=notes)
        return _GoRotation(**vars(rotation), dynamics=dynamics)


def _climb(series: Floats, turn: Floats, dynamics: Floats) -> tuple[Floats, Floats, float, bool]:
    """The best turn and dynamics, their gain over constant variances, and whether they settled.

    The coordinates suit only their own neighbourhood, so each round takes new ones.
    """
    options = {"maxiter": _STEPS_PER_ROUND, "gtol": _TOLERANCE, "ftol": 0.0}
    for _ in range(_MOST_ROUNDS):
        likelihood = GoLikelihood(series @ turn, dynamics)
        bounds = likelihood.bounds
        origin = np.zeros(len(bounds))
        found = minimize(
            likelihood.objective,
            origin,
            method="L-BFGS-B",
            jac=True,
            bounds=bounds,
            options=options,
        )
        if not math.isfinite(found.fun):
            raise FitError("GO-GARCH's likelihood is not finite")
        further, dynamics = likelihood.unpack(found.x)
        turn = turn @ further
        slopes = np.clip(found.x - found.jac, *bounds.T) - found.x
        if converged := bool(np.abs(slopes).max() <= _TOLERANCE):
            break
    return turn, dynamics, series.size / 2 - float(found.fun), converged
