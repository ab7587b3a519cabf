"""The filtered marginals of all assets, side by side."""

from dataclasses import dataclass
from functools import cached_property

from corrrisk.marginals.laws.base import Law
from corrrisk.marginals.paths import Held, Rolling
from corrrisk.numerics.arrays import Floats, read_only


@dataclass(frozen=True, eq=False)
class Margins:
    """Each day's conditional mean and standard deviation, given the days before it.

    `returns` is (days, assets). `means` and `sigmas` are (days + 1, assets): their last row is
    the forecast.
    """

    returns: Floats
    means: Floats
    sigmas: Floats
    laws: tuple[Law, ...] = ()
    """Each asset's innovation law."""
    dynamics: Rolling | None = None
    realized: Floats | None = None
    """(assets,): the forecast of `Measures.total_variance`, from a model of it."""

    @property
    def rolling(self) -> Rolling:
        """How the forecast moves on along simulated paths. Without dynamics it is held."""
        return self.dynamics or Held(self.means[-1], self.sigmas[-1])

    @cached_property
    def residuals(self) -> Floats:
        """Returns less their means: (days, assets)."""
        return read_only(self.returns - self.means[:-1])

    @cached_property
    def standardized(self) -> Floats:
        """Residuals over their standard deviations: (days, assets)."""
        return read_only(self.residuals / self.sigmas[:-1])
