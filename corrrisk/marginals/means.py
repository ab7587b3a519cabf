"""Models of the conditional mean.

A series is first shifted by a fixed offset; what is left is estimated with the volatility.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol

import numpy as np

from corrrisk.numerics.arrays import Floats, read_only
from corrrisk.numerics.optimize import Region

MeanName = Literal["zero", "sample", "constant", "ar1"]

_LEVEL_BOUNDS = (-10.0, 10.0)
_ZERO = read_only(np.zeros(1))


class Mean(Protocol):
    """All series here are shifted and scaled, (days,). Every parameter starts at 0."""

    region: ClassVar[Region]

    @property
    def centred(self) -> bool:
        """Whether the offset is the window's average, or else 0."""
        ...

    def residuals(self, point: Floats, series: Floats) -> Floats: ...

    def following(self, point: Floats, last: Floats) -> Floats:
        """The mean of the day after each of these values."""
        ...

    def pullback(self, point: Floats, series: Floats, by_residual: Floats) -> tuple[float, ...]:
        """Derivatives by the residuals to derivatives by the parameters."""
        ...

    def describe(self, point: Floats, offset: float, scale: float) -> dict[str, float]:
        """The parameters in the unit of the returns."""
        ...


@dataclass(frozen=True)
class FixedMean:
    """Zero, or the window's average."""

    centred: bool
    region: ClassVar[Region] = Region.of([])

    def residuals(self, point: Floats, series: Floats) -> Floats:
        return series

    def following(self, point: Floats, last: Floats) -> Floats:
        return _ZERO

    def pullback(self, point: Floats, series: Floats, by_residual: Floats) -> tuple[float, ...]:
        return ()

    def describe(self, point: Floats, offset: float, scale: float) -> dict[str, float]:
        return {"mu": offset}


class ConstantMean:
    """r[t] = mu + e[t]."""

    region: ClassVar[Region] = Region.of([_LEVEL_BOUNDS])
    centred = True

    def residuals(self, point: Floats, series: Floats) -> Floats:
        return series - float(point[0])

    def following(self, point: Floats, last: Floats) -> Floats:
        return point[:1]

    def pullback(self, point: Floats, series: Floats, by_residual: Floats) -> tuple[float, ...]:
        return (-float(by_residual.sum()),)

    def describe(self, point: Floats, offset: float, scale: float) -> dict[str, float]:
        return {"mu": offset + scale * float(point[0])}


class AutoregressiveMean(ConstantMean):
    """r[t] = mu + ar1 (r[t−1] − mu) + e[t], where the first day's mean is mu."""

    region: ClassVar[Region] = Region.of([_LEVEL_BOUNDS, (-0.999, 0.999)])

    def residuals(self, point: Floats, series: Floats) -> Floats:
        residuals = series - float(point[0])
        residuals[1:] -= point[1] * residuals[:-1]
        return residuals

    def following(self, point: Floats, last: Floats) -> Floats:
        return np.asarray(point[0] + point[1] * (last - point[0]))

    def pullback(self, point: Floats, series: Floats, by_residual: Floats) -> tuple[float, ...]:
        later = by_residual[1:]
        by_level = (point[1] - 1) * later.sum() - by_residual[0]
        return float(by_level), -float(np.dot(later, series[:-1] - point[0]))

    def describe(self, point: Floats, offset: float, scale: float) -> dict[str, float]:
        return super().describe(point, offset, scale) | {"ar1": float(point[1])}


MEANS: dict[MeanName, Mean] = {
    "zero": FixedMean(centred=False),
    "sample": FixedMean(centred=True),
    "constant": ConstantMean(),
    "ar1": AutoregressiveMean(),
}
