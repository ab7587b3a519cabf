"""The filtered marginals of all assets, side by side."""

from dataclasses import dataclass
from functools import cached_property

from corrrisk.marginals.jumps import has_jumps, without_jumps
from corrrisk.marginals.laws.base import Law
from corrrisk.marginals.paths import Held, Rolling
from corrrisk.numerics.arrays import Bools, Floats, read_only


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
        """Residuals over their standard deviations, with jumps cut down: (days, assets)."""
        return read_only(without_jumps(self._ratios)) if self.jumps.any() else self._ratios

    @property
    def ordinary_residuals(self) -> Floats:
        """`residuals`, with the same jumps cut down."""
        return self.standardized * self.sigmas[:-1] if self.jumps.any() else self.residuals

    @cached_property
    def jumps(self) -> Bools:
        """(assets,): whose residuals were cut down."""
        return has_jumps(self._ratios)

    @cached_property
    def _ratios(self) -> Floats:
        return read_only(self.residuals / self.sigmas[:-1])

    def centred(self, shocks: Floats) -> Floats:
        """(days, ...) filtered shocks, less their average if the mean is to be zero.

        An estimated mean has taken out the window's drift already.
        """
        return shocks if self.means[-1].any() else shocks - shocks.mean(axis=0)
