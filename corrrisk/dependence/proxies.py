"""Correlations in short windows, which stand in for the conditional ones that nobody observes."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from corrrisk.data.history import History
from corrrisk.dependence.base import CorrelationModel
from corrrisk.dependence.proxy_kernel import concordances, flat_windows, product_moments
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats, Ints, read_only

Proxy = Literal["pearson", "kendall", "spearman"]

SHORTEST_LOOKBACK = 3
"""Two days make every correlation 1 or -1."""


@dataclass(frozen=True)
class PairCorrelations:
    """A window statistic: each pair's correlation, in the order of `np.triu_indices`.

    Equations 2.10 to 2.14 of the thesis. An asset that is flat in a window has correlation 0.
    """

    proxy: Proxy
    lookback: int

    def compute(self, returns: Floats) -> Floats:
        """(days, assets) to (days - lookback + 1, pairs)."""
        if len(returns) < self.lookback:
            raise FitError(f"{len(returns)} rows do not fill a lookback of {self.lookback}")
        # One array type, so that each kernel is compiled once.
        returns = read_only(np.ascontiguousarray(returns, np.float64))
        if self.proxy == "kendall":
            return concordances(returns, self.lookback)
        return product_moments(returns, self.lookback, ranked=self.proxy == "spearman")


class ProxyModel(CorrelationModel):
    """The keys of every model that is built on window correlations."""

    uses_margins: ClassVar[bool] = False

    proxy: Proxy = "pearson"
    """The correlation in a window: Pearson's, Kendall's tau-b, or Spearman's on average ranks."""

    lookback: int = Field(default=10, ge=SHORTEST_LOOKBACK)
    """The days in a window."""

    tau_to_rho: bool = True
    """Turn the predicted rank correlation into a linear one: sin(pi tau / 2) for Kendall and
    2 sin(pi rho / 6) for Spearman. Without it, risk is understated. Pearson ignores it."""

    @property
    def statistic(self) -> PairCorrelations:
        return PairCorrelations(self.proxy, self.lookback)

    def linear(self, predicted: Floats) -> Floats:
        """Predictions of the proxy, of any shape, as the correlations that the model uses."""
        if not self.tau_to_rho or self.proxy == "pearson":
            return predicted
        if self.proxy == "kendall":
            return np.sin(np.pi / 2 * predicted)
        return 2 * np.sin(np.pi / 6 * predicted)

    def matrices(self, predicted: Floats, assets: int) -> Floats:
        """Predictions of the proxy, (days, pairs), as (days, assets, assets)."""
        padded = np.concatenate([self.linear(predicted), np.ones((len(predicted), 1))], axis=1)
        return padded.take(_pair_of_cell(assets), axis=1)

    def flat_notes(self, history: History) -> tuple[Note, ...]:
        """A repair for each asset that is flat in the history's last window."""
        flat = flat_windows(history.returns[-self.lookback :], self.lookback)[0]
        reason = f"the returns of the last {self.lookback} days are constant"
        return tuple(
            Note("repair", reason, "window correlations of 0", history.assets[asset])
            for asset in flat.nonzero()[0]
        )


@lru_cache(maxsize=8)
def _pair_of_cell(assets: int) -> Ints:
    """Each cell's place among the pairs; the diagonal points just past them."""
    rows, columns = np.triu_indices(assets, 1)
    places = np.full((assets, assets), len(rows))
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return places
