"""What a volatility model provides."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.optimize import Region
from corrrisk.settings import Settings

MAX_PERSISTENCE = 0.9999
SMALLEST_INTERCEPT = 1e-8
VARIANCE_FLOOR = 1e-4
"""As a share of the window's variance. A flat spell would otherwise drive a variance to zero."""
LARGEST_VARIANCE = 1e3
"""As a multiple of the window's variance."""

Step = Callable[[Floats, Sequence[Floats]], Floats]
"""A simulated day's variances and all simulated residuals so far, each (paths,), to the next."""


def held_step(variances: Floats, simulated: Sequence[Floats]) -> Floats:
    """Keeps the forecast on every day of a path."""
    return variances


def linear_step(variances_of: Callable[[Floats], Floats], residuals: Floats, days: int) -> Step:
    """The step of a filter that is linear in past squared residuals, and of no other.

    It adds each simulated one's effect to the course that the variance would take on quiet days.
    """
    quiet, start = np.append(residuals, np.zeros(days)), len(residuals) + 1
    course = variances_of(quiet)[start:]
    quiet[len(residuals)] = 1.0
    effects = variances_of(quiet)[start:] - course

    def step(variances: Floats, simulated: Sequence[Floats]) -> Floats:
        news = (effects[age] * past**2 for age, past in enumerate(reversed(simulated)))
        return np.asarray(course[len(simulated) - 1] + sum(news))

    return step


class Volatility(Settings):
    """A recursion from residuals to variances.

    It sees residuals scaled to a mean square near 1, so its bounds and starts suit any data.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        own = vars(cls)
        if "variances" in own and "step" not in own and cls.step is not Volatility.step:
            raise TypeError(f"{cls.__name__} has its own `variances`, so it needs its own `step`")

    def minimum_rows(self) -> int:
        return 20

    def region(self) -> Region:
        return Region.of([])

    def starts(self) -> Sequence[Sequence[float]]:
        """Points from which to search, one near each kind of optimum that real data shows."""
        return [()]

    def ignores_news(self, point: Floats) -> bool:
        """Whether residuals have no effect here. The rest is then a poor place to search from."""
        return False

    @abstractmethod
    def variances(self, point: Floats, residuals: Floats, startup: float) -> Floats:
        """(days,) to (days + 1,): each day's variance given the days before, then the forecast.

        `startup` is the mean squared residual of the estimation window, as in rugarch.
        """

    @abstractmethod
    def step(self, point: Floats, residuals: Floats, startup: float, days: int) -> Step:
        """How the variance moves on after `residuals`, for fewer than `days` simulated days.

        It must give what `variances` would give on the same days. `linear_step` does so for a
        variance that is linear in past squared residuals. A model that has no law for the
        variance's changes returns `held_step`.
        """

    def describe(self, point: Floats, scale: float) -> dict[str, float]:
        """The parameters, for residuals `scale` times as large."""
        return {}


class DifferentiableVolatility(Volatility):
    """One that knows its derivatives. The others get finite differences."""

    @abstractmethod
    def pullback(
        self,
        point: Floats,
        residuals: Floats,
        variances: Floats,
        by_variance: Floats,
        by_residual: Floats,
    ) -> tuple[tuple[float, ...], float]:
        """Carry derivatives by each day's variance back through the recursion.

        Adds to `by_residual` in place, and returns those by the parameters and by `startup`.
        """
