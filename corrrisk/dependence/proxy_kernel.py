"""Kernels for the correlations of every pair of assets in every window.

`returns` is (days, assets), `flat` is (windows, assets) and `table` is (windows, pairs), with the
pairs in the order of `np.triu_indices`. What slides from one window to the next is whole numbers,
so a window's values do not depend on where the run of windows began.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from corrrisk.numerics.arrays import Bools, Floats, Ints
from corrrisk.numerics.jit import jit
from corrrisk.numerics.lanes import DOUBLES, load, splat, store

FLAT_RANGE = 1e-12
"""Returns are ratios of prices less one, so their rounding error is absolute: about 1e-15."""

_WORD_BITS = 64
_TILE = 4


def flat_windows(returns: Floats, lookback: int) -> Bools:
    """Where an asset's returns are constant, up to rounding: (windows, assets)."""
    flat = np.empty((len(returns) - lookback + 1, returns.shape[1]), np.bool_)
    _mark_flat(returns, lookback, flat)
    return flat


def product_moments(returns: Floats, lookback: int, ranked: bool) -> Floats:
    """Pearson's correlation of the returns or, if `ranked`, of their average ranks."""
    flat, table = flat_windows(returns, lookback), _empty_table(returns, lookback)
    padded = -(-returns.shape[1] // DOUBLES) * DOUBLES
    window, scratch = np.zeros((lookback, padded)), np.zeros(_TILE * padded)
    if ranked:
        _spearman(returns, np.zeros(returns.shape), flat, window, scratch, table)
    else:
        _pearson(returns, flat, window, scratch, table)
    return table


def concordances(returns: Floats, lookback: int) -> Floats:
    """Kendall's tau-b."""
    flat, table = flat_windows(returns, lookback), _empty_table(returns, lookback)
    assets = returns.shape[1]
    masks, sums = np.zeros((2, assets), np.int64), np.zeros((assets, assets), np.int64)
    _kendall(returns, lookback, flat, masks, sums, np.zeros(assets), table)
    return table


def _empty_table(returns: Floats, lookback: int) -> Floats:
    days, assets = returns.shape
    return np.empty((days - lookback + 1, assets * (assets - 1) // 2))


@jit
def _mark_flat(returns: Floats, lookback: int, flat: Bools) -> None:
    for first in range(len(flat)):
        last = first + lookback - 1
        for asset in range(returns.shape[1]):  # The two ends nearly always settle it.
            flat[first, asset] = abs(returns[first, asset] - returns[last, asset]) <= FLAT_RANGE
        for asset in range(returns.shape[1]):
            if flat[first, asset]:
                low = high = returns[first, asset]
                for day in range(first + 1, last + 1):
                    low, high = min(low, returns[day, asset]), max(high, returns[day, asset])
                flat[first, asset] = high - low <= FLAT_RANGE


@jit
def _standardize(values: Floats, first: int, flat: Bools, window: Floats, scratch: Floats) -> None:
    """Copy the rows from `first` to `window`, each column centred and of length 1, or 0 if flat."""
    lookback, width = len(window), window.shape[1] // DOUBLES
    for lag in range(lookback):
        for asset in range(len(flat)):
            window[lag, asset] = values[first + lag, asset]
    for block in range(width):
        mean, squares = splat(0.0), splat(0.0)
        for lag in range(lookback):
            mean += load(window, lag * width + block)
        mean /= lookback
        for lag in range(lookback):
            centred = load(window, lag * width + block) - mean
            store(window, lag * width + block, centred)
            squares += centred * centred
        store(scratch, block, squares)
    for asset in range(len(flat)):
        scratch[asset] = 0.0 if flat[asset] else 1.0 / np.sqrt(scratch[asset])
    for lag in range(lookback):
        for block in range(width):
            index = lag * width + block
            store(window, index, load(window, index) * load(scratch, block))


@jit
def _multiply_pairs(window: Floats, assets: int, scratch: Floats, pairs: Floats) -> None:
    """Four assets at a time, which share each load and do not wait for one another's sums."""
    padded, done = window.shape[1], 0
    width = padded // DOUBLES
    for first in range(0, assets - 1, _TILE):
        for block in range((first + 1) // DOUBLES, width):
            s0 = s1 = s2 = s3 = splat(0.0)
            for lag in range(len(window)):
                others, at = load(window, lag * width + block), np.uintp(first)
                s0 += others * window[lag, at]
                s1 += others * window[lag, at + np.uintp(1)]
                s2 += others * window[lag, at + np.uintp(2)]
                s3 += others * window[lag, at + np.uintp(3)]
            store(scratch, block, s0)
            store(scratch, width + block, s1)
            store(scratch, 2 * width + block, s2)
            store(scratch, 3 * width + block, s3)
        for one in range(first, min(first + _TILE, assets - 1)):
            start = (one - first) * padded + one + 1
            for step in range(assets - one - 1):
                pairs[np.uintp(done + step)] = scratch[np.uintp(start + step)]
            done += assets - one - 1
    for pair in range(len(pairs)):
        pairs[pair] = min(max(pairs[pair], -1.0), 1.0)


@jit
def _pearson(returns: Floats, flat: Bools, window: Floats, scratch: Floats, table: Floats) -> None:
    for first in range(len(table)):
        _standardize(returns, first, flat[first], window, scratch)
        _multiply_pairs(window, returns.shape[1], scratch, table[first])


@jit
def _compare_ranks(
    returns: Floats, day: int, first: int, stop: int, sign: np.int64, ranks: Floats
) -> None:
    """Add (`sign` 1) or take back (-1) the comparisons of `day` with the rows `first:stop`."""
    for other in range(first, stop):
        for asset in range(returns.shape[1]):
            above = sign * np.sign(returns[day, asset] - returns[other, asset])
            ranks[day, asset] += above
            ranks[other, asset] -= above


@jit
def _spearman(
    returns: Floats, ranks: Floats, flat: Bools, window: Floats, scratch: Floats, table: Floats
) -> None:
    # The count of smaller values less that of larger ones is twice the centred average rank.
    for day in range(len(returns)):
        first = day - len(window) + 1
        _compare_ranks(returns, day, max(first, 0), day, np.int64(1), ranks)
        if first >= 0:
            _standardize(ranks, first, flat[first], window, scratch)
            _multiply_pairs(window, returns.shape[1], scratch, table[first])
            _compare_ranks(returns, first, first + 1, day + 1, np.int64(-1), ranks)


def _count_ones(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.ctpop(arguments[0])


_popcount: Callable[[Any], int] = intrinsic(_count_ones)


@jit
def _compare_signs(
    returns: Floats, day: int, first: int, stop: int, sign: np.int64, masks: Ints, sums: Ints
) -> None:
    """Add (`sign` 1) or take back (-1) the concordances of `day` with the rows `first:stop`.

    The upper triangle of `sums` holds concordant less discordant pairs of days; its diagonal
    therefore counts each asset's untied pairs.
    """
    above, untied, assets = masks[0], masks[1], len(sums)
    for start in range(first, stop, _WORD_BITS):
        for asset in range(assets):
            above[asset] = untied[asset] = 0
        for other in range(start, min(start + _WORD_BITS, stop)):
            for asset in range(assets):
                value, rival = returns[day, asset], returns[other, asset]
                above[asset] = above[asset] << 1 | (value > rival)
                untied[asset] = untied[asset] << 1 | (value != rival)
        for one in range(assets):
            for two in range(np.uintp(one), np.uintp(assets)):
                both = untied[one] & untied[two]
                discordant = both & (above[one] ^ above[two])
                sums[one, two] += sign * (_popcount(both) - 2 * _popcount(discordant))


@jit
def _normalize(sums: Ints, flat: Bools, scale: Floats, pairs: Floats) -> None:
    assets, done = len(sums), 0
    for asset in range(assets):
        scale[asset] = 0.0 if flat[asset] else 1.0 / np.sqrt(sums[asset, asset])
    for one in range(assets - 1):
        for step in range(assets - one - 1):
            two = np.uintp(one + 1 + step)
            tau = sums[one, two] * (scale[one] * scale[two])
            pairs[np.uintp(done + step)] = min(max(tau, -1.0), 1.0)
        done += assets - one - 1


@jit
def _kendall(
    returns: Floats,
    lookback: int,
    flat: Bools,
    masks: Ints,
    sums: Ints,
    scale: Floats,
    table: Floats,
) -> None:
    for day in range(len(returns)):
        first = day - lookback + 1
        _compare_signs(returns, day, max(first, 0), day, np.int64(1), masks, sums)
        if first >= 0:
            _normalize(sums, flat[first], scale, table[first])
            _compare_signs(returns, first, first + 1, day + 1, np.int64(-1), masks, sums)
