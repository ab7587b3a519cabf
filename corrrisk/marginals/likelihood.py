"""The likelihood of a mean, a volatility and an innovation law together. It exists once."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from corrrisk.marginals.garch_newton import GarchNewton
from corrrisk.marginals.laws.base import Family, Law, Score
from corrrisk.marginals.means import ConstantMean, FixedMean, Mean
from corrrisk.marginals.volatility.base import DifferentiableVolatility, Volatility
from corrrisk.marginals.volatility.garch import Garch, Gjr
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit, jit_sums
from corrrisk.numerics.optimize import Optimum, Region, Start, minimize, numerical_gradient

_FACTORS_PER_LOG = 16
_TOLERANCE = 1e-7
"""In log-likelihood points: a distance of 0.0003 standard errors before the last step."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A point holds the parameters of the mean, then the volatility, then the law."""

    mean: Mean
    volatility: Volatility
    family: Family

    @cached_property
    def region(self) -> Region:
        return Region.product(self.mean.region, self.volatility.region(), self.family.region)

    @cached_property
    def fixed_law(self) -> Law | None:
        """The family's one law, if it has nothing to estimate."""
        family = self.family
        return None if family.start or family.second_step else family.law(np.empty(0))

    @cached_property
    def _cuts(self) -> tuple[int, int]:
        return len(self.mean.region.lower), len(self.region.lower) - len(self.family.start)

    def starts(self) -> list[Start]:
        mean = np.zeros(self._cuts[0])
        return [
            Start(np.array([*mean, *own, *self.family.start])) for own in self.volatility.starts()
        ]

    @cached_property
    def _short_cut(self) -> GarchNewton | None:
        level_mean = isinstance(self.mean, FixedMean) or type(self.mean) is ConstantMean
        # A family without a shape to estimate has the normal likelihood, whatever its law.
        if level_mean and isinstance(self.volatility, Garch | Gjr) and not self.family.start:
            return GarchNewton.of(self.region, self._cuts[0] > 0, isinstance(self.volatility, Gjr))
        return None

    def search(self, series: Floats, start: Start) -> Optimum:
        """The optimum that lies downhill from `start`, or `FitError`."""
        if self._short_cut and (found := self._short_cut(series, start, _TOLERANCE)):
            return found
        with np.errstate(all="ignore"):  # A trial point may overflow; the search then backs off.
            return minimize(partial(self.objective, series), start, self.region, _TOLERANCE)

    def split(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        first, second = self._cuts
        return point[:first], point[first:second], point[second:]

    def objective(self, series: Floats, point: Floats) -> tuple[float, Floats]:
        """The negative log-likelihood of a shifted and scaled series, and its gradient."""
        value, residuals, variances, z, score = self._forward(series, point)
        if not math.isfinite(value):
            return math.inf, np.full(len(point), math.nan)
        if not isinstance(self.volatility, DifferentiableVolatility):
            return value, numerical_gradient(lambda x: self._forward(series, x)[0], point)
        of_mean, of_volatility, _ = self.split(point)
        by_residual, by_variance = _unstandardize(z, variances, score.by_observation)
        by_volatility, by_startup = self.volatility.pullback(
            of_volatility, residuals, variances, by_variance, by_residual
        )
        by_mean: tuple[float, ...] = ()
        if len(of_mean):
            by_residual += (2 * by_startup / len(series)) * residuals
            by_mean = self.mean.pullback(of_mean, series, by_residual)
        return value, -np.array(by_mean + by_volatility + score.by_shape)

    def _forward(
        self, series: Floats, point: Floats
    ) -> tuple[float, Floats, Floats, Floats, Score]:
        of_mean, of_volatility, shape = self.split(point)
        residuals = self.mean.residuals(of_mean, series)
        startup = float(residuals @ residuals) / len(series)
        variances = self.volatility.variances(of_volatility, residuals, startup)
        z, log_variances = _standardize(residuals, variances)
        score = self.family.score(shape, z)
        return log_variances / 2 - score.log_likelihood, residuals, variances, z, score


@jit_sums
def _standardize(residuals: Floats, variances: Floats) -> tuple[Floats, float]:
    """The standardised residuals, and the sum of the days' log variances."""
    days = len(residuals)
    z = np.empty(days)
    for day in range(days):
        z[day] = residuals[day] / math.sqrt(variances[day])
    # A logarithm costs as much as the rest of a day's work, so take it of products.
    stride = days // _FACTORS_PER_LOG
    products = np.ones(stride)
    for factor in range(_FACTORS_PER_LOG):
        part = variances[factor * stride :]
        for slot in range(stride):
            products[slot] *= part[slot]
    total = 0.0
    for slot in range(stride):
        total += math.log(products[slot])
    for day in range(_FACTORS_PER_LOG * stride, days):
        total += math.log(variances[day])
    return z, total


@jit
def _unstandardize(z: Floats, variances: Floats, by_z: Floats) -> tuple[Floats, Floats]:
    """The log-likelihood's direct derivatives by each residual and each variance."""
    by_residual, by_variance = np.empty(len(z)), np.empty(len(z))
    for day in range(len(z)):
        precision = 1 / math.sqrt(variances[day])
        by_residual[day] = by_z[day] * precision
        by_variance[day] = -0.5 * (1 + by_z[day] * z[day]) * precision * precision
    return by_residual, by_variance
