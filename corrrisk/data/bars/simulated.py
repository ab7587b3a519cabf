"""Five-minute bars of made-up stocks, with what makes real ones hard to forecast.

Log volatility is a sum of fast, middling and slow autoregressions, which mimics long memory,
and it rises after the market falls. Correlations drift, and rise with the market's volatility.
Each random quantity has a stream of its own, so more days or assets extend the same history.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from corrrisk.data.bars.raw import DAY, HOUR, MINUTE, RawBars
from corrrisk.data.settings import SimulatedBars
from corrrisk.numerics.arrays import Floats

SOURCE = "the simulated bars"
WARNING = (
    "The bars are SIMULATED: the results say nothing about any market. Set data.path to use real "
    "ones."
)

_FIRST_DAY = np.datetime64("2020-01-06")
_OPENS, _BAR, _BARS = 9 * HOUR + 30 * MINUTE, 5 * MINUTE, 78
_HALF_LIVES = np.array([1.5, 10.0, 80.0])
"""In days."""
_MARKET_SPREAD, _OWN_SPREAD = 0.17, 0.11
"""The deviation of each autoregression in log volatility."""
_LEVERAGE = -0.5
_VOLATILITIES, _LOADINGS = (0.008, 0.016), (0.5, 0.8)
_LOADING_DRIFT, _LOADING_STRESS = 0.15, 0.5
_DRIFT = 0.0003
_JUMPS_A_DAY, _JUMP_SIZE = 0.08, 0.9
_OVERNIGHT_SIZE, _OVERNIGHT_DOF = 0.5, 5
"""Sizes are in units of the day's volatility."""
_FIRST_PRICE, _SHARES_A_BAR, _SHARES_A_TICK, _VOLUME_NOISE = 100.0, 50_000, 150, 0.35


@dataclass(frozen=True, eq=False)
class _Market:
    shocks: Floats
    """(days, 1 + bars): the night's, then each bar's."""
    stress: Floats
    """(days,): its part of every log volatility."""


def simulate_bars(settings: SimulatedBars) -> Iterator[RawBars]:
    days = np.busday_offset(_FIRST_DAY, np.arange(settings.days)).astype(np.int64)
    clocks = (days[:, None] * DAY + _OPENS + _BAR * np.arange(_BARS)).ravel()
    market = _market(settings)
    for number in range(1, settings.assets + 1):
        values = _stock(np.random.default_rng([settings.seed, number]), market)
        yield RawBars(f"SIMULATED-{number:02}", SOURCE, clocks, clocks, values)


def _market(settings: SimulatedBars) -> _Market:
    prices, volatility = np.random.default_rng([settings.seed, 0]).spawn(2)
    shocks = prices.standard_normal((settings.days, 1 + _BARS))
    yesterday = np.append(0.0, shocks[:-1, 1:].sum(axis=1) / np.sqrt(_BARS))
    news = volatility.standard_normal((settings.days, len(_HALF_LIVES)))
    news = _LEVERAGE * yesterday[:, None] + np.sqrt(1 - _LEVERAGE**2) * news
    return _Market(shocks, _MARKET_SPREAD * _autoregressions(news).sum(axis=1))


def _autoregressions(news: Floats) -> Floats:
    """(days, half-lives), each of unit variance."""
    memory, states = 0.5 ** (1 / _HALF_LIVES), news.copy()
    for day in range(1, len(news)):
        states[day] = memory * states[day - 1] + np.sqrt(1 - memory**2) * news[day]
    return states


def _shape_of_day() -> Floats:
    """(bars,): each bar's volatility over the day's. High at the open, and again at the close."""
    time = (np.arange(_BARS) + 0.5) / _BARS
    shape = 1 + 1.5 * np.exp(-8 * time) + 0.6 * np.exp(-10 * (1 - time))
    return np.asarray(shape / np.linalg.norm(shape))


def _stock(random: np.random.Generator, market: _Market) -> Floats:
    """(days * bars, fields)."""
    own, drifting, noise, nights, arrivals, sizes, highs, lows, trading, ticks = random.spawn(10)
    days, shape = len(market.stress), (len(market.stress), _BARS)
    slow = (days, len(_HALF_LIVES))
    mood = market.stress + _OWN_SPREAD * _autoregressions(own.standard_normal(slow)).sum(axis=1)
    volatility = (random.uniform(*_VOLATILITIES) * np.exp(mood))[:, None]
    wander = _LOADING_DRIFT * _autoregressions(drifting.standard_normal(slow))[:, 1:].sum(axis=1)
    usual = np.arctanh(random.uniform(*_LOADINGS))
    loading = np.tanh(usual + wander + _LOADING_STRESS * market.stress)[:, None]
    shocks = noise.standard_normal(market.shocks.shape)
    shocks = loading * market.shocks + np.sqrt(1 - loading**2) * shocks
    fatness = np.sqrt((_OVERNIGHT_DOF - 2) / nights.chisquare(_OVERNIGHT_DOF, (days, 1)))
    night = _DRIFT + _OVERNIGHT_SIZE * volatility * fatness * shocks[:, :1]
    jumps = (arrivals.random(shape) < _JUMPS_A_DAY / _BARS) * sizes.standard_normal(shape)
    spread = volatility * _shape_of_day()
    moves = spread * shocks[:, 1:] + _JUMP_SIZE * volatility * jumps
    path = np.cumsum(np.hstack([night, moves])).reshape(days, -1)
    opens, closes = path[:, :-1], path[:, 1:]
    # The extremes of a Brownian bridge from the open to the close.
    up, down = (
        np.sqrt(moves**2 + 2 * spread**2 * r.exponential(size=shape)) for r in (highs, lows)
    )
    candles = [opens, (opens + closes + up) / 2, (opens + closes - down) / 2, closes]
    activity = (spread + np.abs(moves)) / 2 * np.sqrt(_BARS) / np.mean(_VOLATILITIES)
    volume = np.ceil(_SHARES_A_BAR * activity * trading.lognormal(0, _VOLUME_NOISE, shape))
    fields = [*(_FIRST_PRICE * np.exp(candles)), volume, ticks.poisson(volume / _SHARES_A_TICK)]
    return np.column_stack([field.ravel() for field in fields])
