"""The peak of a likelihood in one parameter, which lies between 0 and 1."""

import math
from collections.abc import Callable

from scipy.optimize import minimize_scalar

from corrrisk.errors import FitError

_STEP = 0.003
"""About what a day moves the peak, and little enough for the likelihood to be a parabola."""
_TOLERANCE = 1e-6


def peak(
    log_likelihood: Callable[[float], float], low: float, high: float, start: float | None = None
) -> float:
    """From a `start` close by it takes three evaluations. A peak at a bound is exactly that."""
    if start is not None and low + 3 * _STEP < start < high - 3 * _STEP:
        left, middle, right = (log_likelihood(start + side * _STEP) for side in (-1, 0, 1))
        bend = 2 * middle - left - right
        if abs(right - left) < 4 * bend < math.inf:
            return start + _STEP * (right - left) / (2 * bend)

    def loss(place: float) -> float:
        if not math.isfinite(value := log_likelihood(place)):
            raise FitError("the copula's likelihood is not finite")
        return -value

    found = float(minimize_scalar(loss, bounds=(low, high), options={"xatol": _TOLERANCE}).x)
    return next((bound for bound in (low, high) if abs(found - bound) < 3 * _TOLERANCE), found)
