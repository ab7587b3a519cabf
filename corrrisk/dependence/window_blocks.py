"""A window's correlation matrix as U'U, where the *block* U is (depth, assets).

U holds the centred returns (Pearson), the centred ranks (Spearman), or the sign of the change
between every two days (Kendall). Each column has length 1, or 0 if its asset is flat.
"""

from dataclasses import dataclass

import numpy as np

from corrrisk.data.history import History
from corrrisk.dependence.footprint import pair_count
from corrrisk.dependence.proxies import PairCorrelations
from corrrisk.dependence.proxy_kernel import FLAT_RANGE
from corrrisk.numerics.arrays import Floats, Ints, read_only
from corrrisk.numerics.jit import jit

_CELLS_AT_ONCE = 2**20


@dataclass(frozen=True)
class WindowBlocks:
    """A window statistic: each window's block, flattened."""

    pairs: PairCorrelations

    @property
    def lookback(self) -> int:
        return self.pairs.lookback

    @property
    def depth(self) -> int:
        return pair_count(self.lookback) if self.pairs.proxy == "kendall" else self.lookback

    def compute(self, returns: Floats) -> Floats:
        starts = np.arange(len(returns) - self.lookback + 1)
        return self.at(returns, starts, np.ones(len(starts))).reshape(len(starts), -1)

    def at(self, returns: Floats, starts: Ints, lengths: Floats) -> Floats:
        """(windows, depth, assets): the blocks that begin on those rows, times their `lengths`."""
        returns = read_only(np.ascontiguousarray(returns, np.float64))
        blocks = np.empty((len(starts), self.depth, returns.shape[1]))
        signs, ranks = self.pairs.proxy == "kendall", self.pairs.proxy == "spearman"
        _fill(returns, starts, lengths, self.lookback, signs, ranks, blocks)
        return blocks

    def average(self, returns: Floats, starts: Ints, weights: Floats) -> Floats:
        """The weighted sum of those windows' (assets, assets) matrices."""
        assets = returns.shape[1]
        total, step = np.zeros((assets, assets)), max(_CELLS_AT_ONCE // (self.depth * assets), 1)
        for first in range(0, len(starts), step):
            part = slice(first, first + step)
            stacked = self.at(returns, starts[part], np.sqrt(weights[part])).reshape(-1, assets)
            total += stacked.T @ stacked
        return total

    def squared_distances(self, history: History, query: int, count: int) -> Floats:
        """Over the pairs, from the window on row `query` to each of the first `count`.

        The entries of U'U and V'V have the inner product |U V'|², and U V' is small.
        """
        table, sizes = history.rolling(self), history.rolling(_Sizes(self))
        assets = len(history.assets)
        products = table[:count].reshape(-1, assets) @ table[query].reshape(-1, assets).T
        products = products.reshape(count, -1)
        whole = sizes[:count, 0] + sizes[query, 0] - 2 * np.vecdot(products, products)
        diagonal = np.count_nonzero(sizes[:count, 1:] != sizes[query, 1:], axis=1)
        return np.asarray((whole - diagonal) / 2)


@dataclass(frozen=True)
class _Sizes:
    """A window statistic: the sum of squares of U'U, and then its diagonal of ones and zeros."""

    blocks: WindowBlocks

    @property
    def lookback(self) -> int:
        return self.blocks.lookback

    def compute(self, returns: Floats) -> Floats:
        sizes = np.empty((len(returns) - self.lookback + 1, 1 + returns.shape[1]))
        for start, row in enumerate(sizes):
            (block,) = self.blocks.at(returns, np.array([start]), np.ones(1))
            row[0], row[1:] = np.square(block @ block.T).sum(), block.any(axis=0)
        return sizes


@jit
def _fill(
    returns: Floats,
    starts: Ints,
    lengths: Floats,
    lookback: int,
    signs: bool,
    ranks: bool,
    blocks: Floats,
) -> None:
    assets = returns.shape[1]
    low, high, sums = np.empty(assets), np.empty(assets), np.empty(assets)
    for index in range(len(starts)):
        window, block = returns[starts[index] : starts[index] + lookback], blocks[index]
        for asset in range(assets):
            low[asset], high[asset], sums[asset] = np.inf, -np.inf, 0.0
        for day in range(lookback):
            for asset in range(assets):
                value = window[day, asset]
                low[asset] = value if value < low[asset] else low[asset]
                high[asset] = value if value > high[asset] else high[asset]
                sums[asset] += value
        if signs or ranks:
            _compare(window, ranks, block)
        else:
            for day in range(lookback):
                for asset in range(assets):
                    block[day, asset] = window[day, asset] - sums[asset] * (1 / lookback)
        for asset in range(assets):
            sums[asset] = 0.0
        for row in range(len(block)):
            for asset in range(assets):
                sums[asset] += block[row, asset] * block[row, asset]
        for asset in range(assets):
            scale = lengths[index] / np.sqrt(sums[asset])
            sums[asset] = scale if high[asset] - low[asset] > FLAT_RANGE else 0.0
        for row in range(len(block)):
            for asset in range(assets):
                block[row, asset] *= sums[asset]


@jit
def _compare(window: Floats, ranks: bool, block: Floats) -> None:
    """The signs between every two days, or their sums by day: twice the centred ranks."""
    row = 0
    for day in range(len(window)):
        for asset in range(window.shape[1]):
            if ranks:
                block[day, asset] = 0.0
        for other in range(day):
            for asset in range(window.shape[1]):
                value, rival = window[day, asset], window[other, asset]
                sign = 1.0 * (value > rival) - 1.0 * (value < rival)
                if ranks:
                    block[day, asset] += sign
                    block[other, asset] -= sign
                else:
                    block[row, asset] = sign
            row += 1
