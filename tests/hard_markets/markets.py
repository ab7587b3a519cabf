"""Simulated markets whose true risk is known. In each, something happens on day `EVENT`."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.stats import norm

LEVEL, WINDOW, EVENT, DAYS = 0.99, 500, 525, 750
BARS = 13
ASSETS = ["A", "B", "C"]
LONG = (0.4, 0.3, 0.3)
SETTLING = 60
"""The days that a model is given to notice a change."""


@dataclass(frozen=True)
class Market:
    bars: np.ndarray
    """Log returns: (days, bars, assets)."""
    weights: tuple
    var: np.ndarray
    """The portfolio's true VaR and ES at `LEVEL` on each day."""
    es: np.ndarray
    unsettled: list = field(default_factory=list)
    """The spans of days after a change, on which no model could know the truth."""

    @property
    def returns(self):
        dates = pd.bdate_range("2015-01-05", periods=len(self.bars), name="date")
        return pd.DataFrame(self.bars.sum(axis=1), dates, ASSETS[: len(self.weights)])

    @property
    def closes(self):
        """Half-hourly prices, after a first day that gives only a start."""
        days, _, assets = self.bars.shape
        moves = np.concatenate([self.bars[:1], self.bars]).reshape(-1, assets)
        opens = pd.bdate_range(end=self.returns.index[-1], periods=days + 1).repeat(BARS)
        stamps = opens + pd.to_timedelta(np.tile(570 + 30 * np.arange(BARS), days + 1), "min")
        return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), stamps, ASSETS[:assets])

    @property
    def settled(self):
        settled = np.arange(DAYS) >= WINDOW
        for first, stop in self.unsettled:
            settled[first:stop] = False
        return settled


def normal(shocks, roots, weights, mean=0.0, **keys):
    """A day's returns are `mean` plus its root, (days, assets, assets), times standard shocks."""
    bars = np.einsum("dij,dbj->dbi", roots, shocks) / BARS**0.5 + mean / BARS
    sigma, drift = np.linalg.norm(weights @ roots, axis=1), mean * sum(weights)
    edge = norm.ppf(LEVEL)
    tail = norm.pdf(edge) / (1 - LEVEL)
    return Market(bars, weights, edge * sigma - drift, tail * sigma - drift, **keys)


def equicorrelated(sigmas, correlation=0.4, assets=3):
    correlation = np.broadcast_to(correlation, DAYS)[:, None, None]
    roots = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(assets))
    return np.broadcast_to(np.transpose(sigmas), (assets, DAYS)).T[:, :, None] * roots


def draws(rng, assets=3):
    return rng.standard_normal((DAYS, BARS, assets))


def garch(shocks, alpha=0.08, beta=0.9):
    """The deviations, about 1, that (days, bars) shocks give rise to."""
    variances = np.ones(DAYS)
    for day, shock in enumerate(shocks[:-1].sum(axis=1) / BARS**0.5):
        variances[day + 1] = 1 - alpha - beta + (alpha * shock**2 + beta) * variances[day]
    return np.sqrt(variances)


def before_and_after(before, after, day=EVENT):
    return np.where(np.arange(DAYS) < day, before, after)


def ordinary(rng, weights=LONG, mean=0.0):
    shocks = draws(rng)
    return normal(shocks, equicorrelated(0.01 * garch(shocks[:, :, 0])), weights, mean)


def peg_break(rng):
    """Three currencies lose one peg: they fall by 15%, and then move ten times as much."""
    roots = equicorrelated(before_and_after(0.0005, 0.005, EVENT + 1))
    market = normal(draws(rng), roots, LONG, unsettled=[(EVENT, EVENT + 100)])
    market.bars[EVENT, 5] -= 0.15
    return market


def one_peg_breaks(rng):
    """The same for one currency, beside two that always floated."""
    sigmas = np.column_stack([before_and_after(0.0005, 0.005, EVENT + 1), *[[0.005] * DAYS] * 2])
    market = normal(draws(rng), equicorrelated(sigmas), LONG, unsettled=[(EVENT, EVENT + 100)])
    market.bars[EVENT, 5, 0] -= 0.15
    return market


def tight_hedge(rng):
    """Two share classes, with a correlation of 0.999. One is bought and one sold."""
    shocks, roots = draws(rng, 2), np.zeros((DAYS, 2, 2))
    roots[:, :, 0], roots[:, 1, 1] = 0.015 * garch(shocks[:, :, 0])[:, None], 0.0007
    return normal(shocks, roots, (1, -1))


def unchanged_prices(rng):
    """The vendor repeats the prices for five days."""
    market = normal(draws(rng), equicorrelated(0.01), LONG)
    market.bars[EVENT : EVENT + 5] = 0
    return market


def volatility_spell(rng):
    """All volatilities quadruple for 100 days."""
    end = EVENT + 100
    sigmas = before_and_after(0.01, before_and_after(0.04, 0.01, end))
    unsettled = [(EVENT, EVENT + SETTLING), (end, end + SETTLING)]
    return normal(draws(rng), equicorrelated(sigmas), LONG, unsettled=unsettled)


def correlation_flip(rng):
    """What was a hedge, with a correlation of −0.8, now has one of 0.8."""
    roots = equicorrelated(0.01, before_and_after(-0.8, 0.8), 2)
    return normal(draws(rng, 2), roots, (0.5, 0.5), unsettled=[(EVENT, EVENT + SETTLING)])


def bad_ticks(rng):
    """Twice, one asset's close is half of what it should be."""
    market = ordinary(rng)
    for day, asset in (300, 1), (EVENT, 0):
        market.bars[day, -1, asset] -= np.log(2)
        market.bars[day + 1, 0, asset] += np.log(2)
    return replace(market, unsettled=[(EVENT, EVENT + 100)])


def short_book(rng):
    """Prices rise slowly and fall fast, so a short book's losses have the thin tail."""

    def skewed(shocks):
        return (np.exp(0.045) - np.exp(-0.3 * shocks)) / np.sqrt(np.exp(0.18) - np.exp(0.09))

    market = normal(draws(rng), equicorrelated(1.0), tuple(-weight for weight in LONG))
    days = market.bars.sum(axis=1, keepdims=True)
    bars = 0.01 * (market.bars + (skewed(days) - days) / BARS)
    sample = rng.standard_normal((400_000, 3)) @ equicorrelated(1.0)[0].T
    return by_sample(replace(market, bars=bars), 0.01 * skewed(sample))


def zero_returns(rng):
    """Each asset's price is unchanged on 60% of the days."""
    market = normal(draws(rng), equicorrelated(0.015), LONG)
    bars = market.bars * (rng.random((DAYS, 1, 3)) > 0.6)
    sample = rng.standard_normal((400_000, 3)) @ equicorrelated(0.015)[0].T
    return by_sample(replace(market, bars=bars), sample * (rng.random(sample.shape) > 0.6))


def strong_drift(rng):
    """A short book on assets that gain 60% a year."""
    return ordinary(rng, tuple(-weight for weight in LONG), mean=0.002)


def by_sample(market, returns):
    losses = -returns @ market.weights
    var = np.quantile(losses, LEVEL)
    return replace(market, var=np.full(DAYS, var), es=np.full(DAYS, losses[losses >= var].mean()))


MARKETS = {
    make.__name__: make
    for make in (
        ordinary,
        peg_break,
        one_peg_breaks,
        tight_hedge,
        unchanged_prices,
        volatility_spell,
        correlation_flip,
        bad_ticks,
        short_book,
        zero_returns,
        strong_drift,
    )
}
