"""The portfolio's own return as the only factor: today's weights, applied to history."""

from typing import Literal

from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings


class OwnReturn(Settings):
    """The baseline that a multivariate model has to beat. It knows nothing of single assets."""

    type: Literal["portfolio"] = "portfolio"

    def minimum_rows(self, assets: int) -> int:
        return 2

    def loadings(self, returns: Floats, weights: Floats) -> Floats:
        """(1, assets): each asset's beta to the portfolio, by which it compounds along a path."""
        centred = returns - returns.mean(axis=0)
        covariances: Floats = (centred @ weights) @ centred
        return covariances[None] / float(covariances @ weights)
