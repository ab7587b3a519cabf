"""EGARCH(1,1) of Nelson (1991), with the names that arch uses: alpha for size, gamma for sign.

log h[t] = omega + alpha (|z[t−1]| − √(2/π)) + gamma z[t−1] + beta log h[t−1]

The size term is centred for the normal law whatever the innovations; that only shifts omega.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from corrrisk.marginals.volatility.base import MAX_PERSISTENCE, DifferentiableVolatility, Step
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit
from corrrisk.numerics.optimize import Region

_NORMAL_ABSOLUTE_MEAN = math.sqrt(2 / math.pi)


class Egarch(DifferentiableVolatility):
    type: Literal["egarch"] = "egarch"

    def region(self) -> Region:
        # With a negative size effect the filter need not forget its start, and the likelihood
        # grows spurious needles whose forecasts collapse.
        return Region.of([(-10.0, 10.0), (0.0, 2.0), (0.0, MAX_PERSISTENCE), (-1.0, 1.0)])

    def starts(self) -> Sequence[Sequence[float]]:
        return [(0.0, 0.12, 0.96, -0.04), (0.0, 0.04, 0.995, -0.01), (0.0, 0.3, 0.5, -0.04)]

    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        return _variances(point, residuals, startup)

    def pullback(
        self,
        point: Floats,
        residuals: Floats,
        variances: Floats,
        by_variance: Floats,
        by_residual: Floats,
    ) -> tuple[tuple[float, ...], float]:
        found = _pullback(point, residuals, variances, np.log(variances), by_variance, by_residual)
        return found[:4], found[4]

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        omega, alpha, beta, gamma = point.tolist()

        def step(variances: Floats, simulated: Sequence[Floats]) -> Floats:
            z = simulated[-1] / np.sqrt(variances)
            news = alpha * (np.abs(z) - _NORMAL_ABSOLUTE_MEAN) + gamma * z
            return np.asarray(np.exp(omega + news + beta * np.log(variances)))

        return step

    def describe(self, point: Floats, scale: float) -> dict[str, float]:
        omega, alpha, beta, gamma = point.tolist()
        omega += (1 - beta) * 2 * math.log(scale)
        return {"omega": omega, "alpha": alpha, "beta": beta, "gamma": gamma}


@jit
def _variances(point: Floats, residuals: Floats, startup: float) -> Floats:
    omega, alpha, beta, gamma = point[0], point[1], point[2], point[3]
    variances = np.empty(len(residuals) + 1)
    level = math.log(startup)
    for day in range(len(residuals)):
        precision = math.exp(-level / 2)
        variances[day] = 1 / (precision * precision)
        news = alpha * abs(residuals[day]) + gamma * residuals[day]
        level = news * precision + (omega - alpha * _NORMAL_ABSOLUTE_MEAN + beta * level)
    variances[-1] = math.exp(level)
    return variances


@jit
def _pullback(
    point: Floats,
    residuals: Floats,
    variances: Floats,
    levels: Floats,
    by_variance: Floats,
    by_residual: Floats,
) -> tuple[float, float, float, float, float]:
    alpha, beta, gamma = point[1], point[2], point[3]
    by_omega = by_alpha = by_beta = by_gamma = 0.0
    by_next = 0.0  # The whole derivative by the next day's log variance.
    for day in range(len(residuals) - 1, -1, -1):
        precision = 1 / math.sqrt(variances[day])
        z = residuals[day] * precision
        slope = math.copysign(alpha, z) + gamma
        by_omega += by_next
        by_alpha += by_next * (abs(z) - _NORMAL_ABSOLUTE_MEAN)
        by_beta += by_next * levels[day]
        by_gamma += by_next * z
        by_residual[day] += by_next * slope * precision
        by_next = by_variance[day] * variances[day] + by_next * (beta - slope * z / 2)
    return by_omega, by_alpha, by_beta, by_gamma, by_next / variances[0]
