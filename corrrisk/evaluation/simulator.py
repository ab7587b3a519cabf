"""The laws of test statistics under a correct model, by simulation.

A law depends on the seed, the test, the days and the level alone, so models share it, and no
model's p-value depends on which others are judged.
"""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from corrrisk.evaluation import timing
from corrrisk.evaluation.timing import Hits
from corrrisk.numerics.arrays import Floats

_BATCH_VALUES = 1 << 18
"""Random numbers held at once, so that memory does not grow with the simulations."""
_TIE = 1e-9


@dataclass(frozen=True)
class Simulator:
    """The source of every random number in an evaluation."""

    seed: int
    simulations: int

    def stream(self, test: str, *key: float) -> np.random.Generator:
        label = " ".join([test, *(f"{part:.9g}" for part in key)])
        return np.random.default_rng([self.seed % 2**64, zlib.crc32(label.encode())])

    def batches(self, values_each: float) -> Iterator[int]:
        """Numbers of simulations that add up to `simulations`."""
        size = max(1, int(_BATCH_VALUES / max(values_each, 1.0)))
        for done in range(0, self.simulations, size):
            yield min(size, self.simulations - done)


@dataclass(frozen=True, eq=False)
class TimingLaws:
    """Draws of the statistics of `timing`, each (simulations,); NaN where one is undefined."""

    independence: Floats
    conditional: Floats
    duration: Floats
    ljung_box: Floats
    du_escanciano: Floats
    du_escanciano_conditional: Floats


@dataclass(frozen=True, eq=False)
class Excesses:
    """Of (loss - VaR) / (ES - VaR) on a series' breaches: the count, sum and sum of squares."""

    count: Floats
    total: Floats
    squares: Floats


def p_value(statistic: float, draws: Floats) -> float:
    """The share of the defined draws, the observed one among them, that are at least as large."""
    as_large = np.count_nonzero(draws >= statistic - _TIE * max(1.0, abs(statistic)))
    return float((as_large + 1) / (np.count_nonzero(~np.isnan(draws)) + 1))


@lru_cache(maxsize=128)
def timing_laws(simulator: Simulator, days: int, rate: float) -> TimingLaws:
    random = simulator.stream("timing", days, rate)
    batches = []
    for series in simulator.batches(days * rate):
        hits = _independent_hits(random, series, days, rate)
        draws = np.full((6, series), np.nan)
        draws[:2] = timing.markov_statistics(hits, rate)
        draws[2] = timing.weibull_durations(hits)[1]
        if days > timing.LAGS:
            draws[3] = timing.ljung_box(hits)
            draws[4:] = timing.du_escanciano(hits, random.random(len(hits.day)), rate)
        batches.append(draws)
    return TimingLaws(*np.hstack(batches))


@lru_cache(maxsize=256)
def excess_law(simulator: Simulator, days: int, rate: float, shape: float) -> Excesses:
    """Draws, each (simulations,), when excesses are generalised Pareto with a mean of 1."""
    random = simulator.stream("excess", days, rate)
    batches = []
    for series in simulator.batches(days * rate):
        count = random.binomial(days, rate, series)
        owner = np.repeat(np.arange(series), count)
        excess = random.standard_exponential(len(owner))
        if shape:
            excess = (1 - shape) / shape * np.expm1(shape * excess)
        sums = [np.bincount(owner, values, series) for values in (excess, excess**2)]
        batches.append(np.array([count, *sums], dtype=np.float64))
    return Excesses(*np.hstack(batches))


def _independent_hits(random: np.random.Generator, series: int, days: int, rate: float) -> Hits:
    """Geometric waits along all the series laid end to end: the cost is per breach, not per day."""
    length = series * days
    chunk = math.ceil(length * rate / 8)
    position = np.array([-1])
    while position[-1] < length:
        position = np.append(position, position[-1] + np.cumsum(random.geometric(rate, chunk)))
    owner, day = np.divmod(position[1 : np.searchsorted(position, length)], days)
    return Hits(series, days, owner, day)
