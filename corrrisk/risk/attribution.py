"""Each asset's share of a portfolio's VaR and ES: Euler's allocation, which sums to the whole."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from corrrisk.numerics.arrays import Floats
from corrrisk.risk.laws import ReturnLaw, tail_size

_VARIANCE_DECAY, _CORRELATION_DECAY = 0.94, 0.98


class Attribution(Protocol):
    def parts(self, law: ReturnLaw, probability: float) -> tuple[Floats, Floats]:
        """Each asset's expected weighted return at the quantile, and below it: (assets,) twice."""
        ...


@dataclass(frozen=True, eq=False)
class Linear:
    """Exact for elliptical laws: an asset expects its mean, and its share of any surprise."""

    means: Floats
    covariances: Floats
    """Of each asset's weighted return with the portfolio's."""

    def parts(self, law: ReturnLaw, probability: float) -> tuple[Floats, Floats]:
        tail, shares = np.array([probability]), self.covariances / self.covariances.sum()
        surprises = law.quantile(tail) - self.means.sum(), law.tail_mean(tail) - self.means.sum()
        return self.means + shares * surprises[0], self.means + shares * surprises[1]


@dataclass(frozen=True, eq=False)
class ByScenario:
    scenarios: Callable[[], Floats]
    """Gives each asset's weighted return, (scenarios, assets). Most forecasts never ask."""

    def parts(self, law: ReturnLaw, probability: float) -> tuple[Floats, Floats]:
        """The one scenario at the quantile says little, so its neighbours are averaged with it."""
        scenarios = self.scenarios()
        scenarios = scenarios[np.argsort(scenarios.sum(axis=1), kind="stable")]
        size = float(tail_size(np.array(probability), len(scenarios)))
        below = np.clip(size - np.arange(len(scenarios)), 0, 1) @ scenarios / size
        edge = int(np.ceil(size)) - 1
        reach = min(edge, len(scenarios) - 1 - edge) // 2
        near = scenarios[edge - reach : edge + reach + 1].mean(axis=0)
        # The neighbours' total is not quite the quantile; the gap is shared like the variance.
        centred = scenarios - scenarios.mean(axis=0)
        covariances = centred.sum(axis=1) @ centred
        shares = covariances / covariances.sum() if covariances.sum() > 0 else covariances * 0
        return near + shares * (scenarios[edge].sum() - near.sum()), below


def recent_covariances(returns: Floats, weights: Floats) -> Floats:
    """Of each asset's weighted return with the portfolio's, for a model that has no matrix.

    They come from exponentially weighted moments of the (days, assets) returns. Correlations are
    noisier than variances and change more slowly, so they look further back.
    """
    squares = pd.DataFrame(returns * returns).ewm(alpha=1 - _VARIANCE_DECAY).mean()
    sigmas = np.sqrt(squares.to_numpy())
    ages = np.arange(len(returns))[::-1, None]
    shocks = returns / np.where(sigmas > 0, sigmas, 1) * _CORRELATION_DECAY ** (ages / 2)
    lengths = np.linalg.norm(shocks, axis=0)
    exposures = shocks * (weights * sigmas[-1] / np.where(lengths > 0, lengths, 1))
    return np.asarray(exposures.sum(axis=1) @ exposures)
