"""What a volatility model provides."""

from abc import abstractmethod
from collections.abc import Sequence

from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.optimize import Region
from corrrisk.settings import Settings

MAX_PERSISTENCE = 0.9999
SMALLEST_INTERCEPT = 1e-8
VARIANCE_FLOOR = 1e-4
"""As a share of the window's variance. A flat spell would otherwise drive a variance to zero."""


class Volatility(Settings):
    """A recursion from residuals to variances.

    It sees residuals scaled to a mean square near 1, so its bounds and starts suit any data.
    """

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
