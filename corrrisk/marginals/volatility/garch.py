"""GARCH(1,1) of Bollerslev (1986), and the GJR form of Glosten, Jagannathan and Runkle (1993).

h[t] = omega + (alpha + gamma 1{e[t−1] < 0}) e[t−1]² + beta h[t−1]
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from corrrisk.marginals.volatility.base import (
    MAX_PERSISTENCE,
    SMALLEST_INTERCEPT,
    DifferentiableVolatility,
    Step,
)
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit
from corrrisk.numerics.lanes import fused
from corrrisk.numerics.optimize import Region

_BOUNDS = ((SMALLEST_INTERCEPT, 10.0), (0.0, 1.0), (0.0, 1.0))
_STARTS = ((0.03, 0.07, 0.90), (0.003, 0.012, 0.985), (0.5, 0.2, 0.3))


class Garch(DifferentiableVolatility):
    type: Literal["garch"] = "garch"

    def region(self) -> Region:
        return Region.of(_BOUNDS, [((0, 1, 1), MAX_PERSISTENCE)])

    def starts(self) -> Sequence[Sequence[float]]:
        return _STARTS

    def ignores_news(self, point: Floats) -> bool:
        return bool(point[1] == 0)

    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        omega, alpha, beta = point.tolist()
        return garch_variances(omega, alpha, alpha, beta, residuals, startup)

    def pullback(
        self,
        point: Floats,
        residuals: Floats,
        variances: Floats,
        by_variance: Floats,
        by_residual: Floats,
    ) -> tuple[tuple[float, ...], float]:
        _, alpha, beta = point.tolist()
        by_omega, by_rise, by_beta, by_fall, by_startup = _pullback(
            alpha, alpha, beta, residuals, variances, by_variance, by_residual
        )
        return (by_omega, by_rise + by_fall, by_beta), by_startup

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        omega, alpha, beta = point.tolist()
        return garch_step(omega, alpha, alpha, beta)

    def describe(self, point: Floats, scale: float) -> dict[str, float]:
        omega, alpha, beta = point.tolist()
        return {"omega": omega * scale**2, "alpha": alpha, "beta": beta}


class Gjr(DifferentiableVolatility):
    """Estimated as (omega, alpha, beta, alpha + gamma), so that positivity is a plain bound."""

    type: Literal["gjr"] = "gjr"

    def region(self) -> Region:
        return Region.of([*_BOUNDS, (0.0, 2.0)], [((0, 0.5, 1, 0.5), MAX_PERSISTENCE)])

    def starts(self) -> Sequence[Sequence[float]]:
        return [(omega, alpha / 2, beta, 1.5 * alpha) for omega, alpha, beta in _STARTS]

    def ignores_news(self, point: Floats) -> bool:
        return bool(point[1] == point[3] == 0)

    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        omega, rise, beta, fall = point.tolist()
        return garch_variances(omega, rise, fall, beta, residuals, startup)

    def pullback(
        self,
        point: Floats,
        residuals: Floats,
        variances: Floats,
        by_variance: Floats,
        by_residual: Floats,
    ) -> tuple[tuple[float, ...], float]:
        _, rise, beta, fall = point.tolist()
        found = _pullback(rise, fall, beta, residuals, variances, by_variance, by_residual)
        return found[:4], found[4]

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        omega, rise, beta, fall = point.tolist()
        return garch_step(omega, rise, fall, beta)

    def describe(self, point: Floats, scale: float) -> dict[str, float]:
        omega, rise, beta, fall = point.tolist()
        return {"omega": omega * scale**2, "alpha": rise, "beta": beta, "gamma": fall - rise}


def garch_step(omega: float, rise: float, fall: float, beta: float) -> Step:
    def step(variances: Floats, simulated: Sequence[Floats]) -> Floats:
        last = simulated[-1]
        weight = rise if rise == fall else rise + (fall - rise) * (last < 0)
        return np.asarray(omega + weight * last * last + beta * variances)

    return step


@jit
def garch_variances(
    omega: float, rise: float, fall: float, beta: float, residuals: Floats, startup: float
) -> Floats:
    """The recursion, with the weight `rise` on a squared gain and `fall` on a squared loss."""
    variances = np.empty(len(residuals) + 1)
    variances[0] = variance = startup
    for day in range(len(residuals)):
        gain, loss = max(residuals[day], 0.0), min(residuals[day], 0.0)
        variance = fused(beta, variance, omega + rise * gain * gain + fall * loss * loss)
        variances[day + 1] = variance
    return variances


@jit
def _pullback(
    rise: float,
    fall: float,
    beta: float,
    residuals: Floats,
    variances: Floats,
    by_variance: Floats,
    by_residual: Floats,
) -> tuple[float, float, float, float, float]:
    by_omega = by_rise = by_beta = by_fall = 0.0
    by_next = 0.0  # The whole derivative by the next day's variance.
    last = np.uint64(len(residuals) - 1)
    for back in range(len(residuals)):
        day = last - np.uint64(back)
        gain, loss = max(residuals[day], 0.0), min(residuals[day], 0.0)
        by_omega += by_next
        by_rise += by_next * gain * gain
        by_fall += by_next * loss * loss
        by_beta += by_next * variances[day]
        by_residual[day] += 2 * by_next * (rise * gain + fall * loss)
        by_next = fused(beta, by_next, by_variance[day])
    return by_omega, by_rise, by_beta, by_fall, by_next
