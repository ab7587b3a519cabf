"""APARCH, FIGARCH and HARCH: arch's recursions and constraints, under our means and laws."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveInt, field_validator

from corrrisk.marginals.volatility.base import SMALLEST_INTERCEPT, Step, Volatility, linear_step
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.optimize import Region

# arch clamps variances to bounds that it derives from the whole sample. These never bind.
_VARIANCE_BOUNDS = (1e-12, 1e12)


def _processes() -> Any:
    """arch takes a second to import, so only runs that need it do."""
    from arch.univariate import volatility

    return volatility


class _ArchVolatility(Volatility):
    @abstractmethod
    def _process(self) -> Any: ...

    def region(self) -> Region:
        process = self._process()
        bounds = process.bounds(np.array([-1.0, 1.0]))
        bounds[0] = (100 * SMALLEST_INTERCEPT, bounds[0][1])
        rows, floors = process.constraints()
        return Region.of(bounds, list(zip(-rows, -floors, strict=True)))

    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        variances = np.zeros(len(residuals) + 1)
        bounds = np.tile(_VARIANCE_BOUNDS, (len(variances), 1))
        padded = np.append(residuals, 0.0)
        self._process().compute_variance(point.copy(), padded, variances, startup, bounds)
        return variances

    def describe(self, point: Floats, scale: float) -> dict[str, float]:
        names = [name.replace("[1]", "") for name in self._process().parameter_names()]
        values = dict(zip(names, point.tolist(), strict=True))
        values["omega"] *= scale ** values.get("delta", 2)
        return values


class Aparch(_ArchVolatility):
    """Ding, Granger and Engle (1993), in which the power is estimated too.

    s[t]^delta = omega + alpha (|e[t−1]| − gamma e[t−1])^delta + beta s[t−1]^delta
    """

    type: Literal["aparch"] = "aparch"

    def _process(self) -> Any:
        return _processes().APARCH(p=1, o=1, q=1)

    def region(self) -> Region:
        # Below a power of 1 the likelihood has a cusp wherever a residual is zero.
        bounds = [(100 * SMALLEST_INTERCEPT, 10), (0, 1), (-0.9997, 0.9997), (0, 1), (1, 4)]
        return Region.of(bounds, [((0, 1, 0, 1, 0), 1.0)])

    def starts(self) -> Sequence[Sequence[float]]:
        return [(0.03, 0.07, 0.3, 0.9, 1.5), (0.005, 0.02, 0.3, 0.975, 1.5)]

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        omega, alpha, gamma, beta, delta = point.tolist()

        def step(variances: Floats, simulated: Sequence[Floats]) -> Floats:
            news = (np.abs(simulated[-1]) - gamma * simulated[-1]) ** delta
            return np.asarray(
                (omega + alpha * news + beta * variances ** (delta / 2)) ** (2 / delta)
            )

        return step


class Figarch(_ArchVolatility):
    """Baillie, Bollerslev and Mikkelsen (1996): shocks that fade as a power of their age."""

    type: Literal["figarch"] = "figarch"
    truncation: int = Field(1000, ge=10, le=10_000)
    """The number of lags kept of the infinite sum."""

    def _process(self) -> Any:
        return _processes().FIGARCH(truncation=self.truncation)

    def starts(self) -> Sequence[Sequence[float]]:
        return [(0.05, 0.2, 0.4, 0.5), (0.2, 0.05, 0.2, 0.1)]

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        return linear_step(lambda path: self.variances(point, path, startup), residuals, days)


class Harch(_ArchVolatility):
    """Müller and others (1997): a weighted sum of the mean squared residuals of several spans."""

    type: Literal["harch"] = "harch"
    lags: tuple[PositiveInt, ...] = Field((1, 5, 22), min_length=1)
    """The spans, in days."""

    @field_validator("lags")
    @classmethod
    def _in_order(cls, lags: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(lags)))

    def minimum_rows(self) -> int:
        return super().minimum_rows() + self.lags[-1]

    def _process(self) -> Any:
        return _processes().HARCH(list(self.lags))

    def starts(self) -> Sequence[Sequence[float]]:
        return [(0.3, *[0.7 / len(self.lags)] * len(self.lags))]

    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        return linear_step(lambda path: self.variances(point, path, startup), residuals, days)

    def describe(self, point: Floats, scale: float) -> dict[str, float]:
        omega, *weights = point.tolist()
        named = {f"alpha_{lag}": weight for lag, weight in zip(self.lags, weights, strict=True)}
        return {"omega": omega * scale**2} | named
