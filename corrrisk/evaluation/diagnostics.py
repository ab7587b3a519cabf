"""How well the marginals describe each series: the thesis's tables A.1 and 4.1."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import special

from corrrisk.numerics.arrays import Floats

LAGS = 10
SIGNIFICANCE = 0.05
_SIMULATIONS = 199
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_TESTS = ("ljung_box_p", "portmanteau_p", "kolmogorov_p")
_GRID = special.ndtr(np.linspace(-5.5, 5.5, 441))


class Law(Hashable, Protocol):
    def quantile(self, probability: Floats) -> Floats: ...


class Residuals(Protocol):
    """One asset's standardised residuals, (days,), under one fit, and the law it gave them."""

    @property
    def fit(self) -> str: ...
    @property
    def asset(self) -> str: ...
    @property
    def standardized(self) -> Floats: ...
    @property
    def law(self) -> Law: ...
    @property
    def parameters(self) -> Mapping[str, float]: ...


class Series(Protocol):
    """Each asset's returns, and the residuals of each marginal fit."""

    @property
    def returns(self) -> Mapping[str, Floats]: ...
    @property
    def residuals(self) -> Sequence[Residuals]: ...


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """`fit` is a label of `parameters.csv`. The last three are empty if no model has marginals."""

    moments: pd.DataFrame
    """`asset, days, mean, deviation, skewness, excess_kurtosis, minimum, maximum, jarque_bera,
    jarque_bera_p`: of the decimal returns up to the last forecast day."""
    residual_tests: pd.DataFrame
    """`fit, asset, days, ljung_box_p, portmanteau_p, kolmogorov_p`: on the window before the first
    forecast. They test for correlation left in the residuals, in their squares, and their law."""
    rejections: pd.DataFrame
    """`fit, assets, ljung_box, portmanteau, kolmogorov`: how many assets each rejects at 5%."""
    parameter_spread: pd.DataFrame
    """`fit, parameter, mean, q05, q25, median, q75, q95`: over the assets, on that window."""


def diagnose(series: Series, seed: int) -> Diagnostics:
    moments = [{"asset": asset} | _moments(returns) for asset, returns in series.returns.items()]
    null = lru_cache(maxsize=None)(lambda law, days: _null_distances(law, days, seed))
    tests = pd.DataFrame(
        [
            (each.fit, each.asset, len(each.standardized), *_residual_tests(each, null))
            for each in series.residuals
        ],
        columns=["fit", "asset", "days", *_TESTS],
    )
    rejections = pd.DataFrame(
        [
            (fit, len(rows), *(rows[list(_TESTS)] <= SIGNIFICANCE).sum())
            for fit, rows in tests.groupby("fit", sort=False)
        ],
        columns=["fit", "assets", *(name.removesuffix("_p") for name in _TESTS)],
    )
    return Diagnostics(pd.DataFrame(moments), tests, rejections, _spread(series.residuals))


def _moments(returns: Floats) -> dict[str, float]:
    centred = returns - returns.mean()
    z = centred / (centred.std() or np.nan)
    skewness, excess = np.mean(z * z * z), np.mean((z * z) ** 2) - 3
    jarque_bera = len(z) * (skewness**2 / 6 + excess**2 / 24)
    return {
        "days": len(returns),
        "mean": returns.mean(),
        "deviation": returns.std(ddof=1),
        "skewness": skewness,
        "excess_kurtosis": excess,
        "minimum": returns.min(),
        "maximum": returns.max(),
        "jarque_bera": jarque_bera,
        "jarque_bera_p": special.chdtrc(2, jarque_bera),
    }


def _residual_tests(
    residuals: Residuals, null: Callable[[Law, int], tuple[Floats, Floats]]
) -> tuple[float, float, float]:
    z = residuals.standardized
    quantiles, simulated = null(residuals.law, len(z))
    distance = _distances(np.sort(z)[None], quantiles)[0]
    kolmogorov = (1 + np.count_nonzero(simulated >= distance)) / (1 + len(simulated))
    return ljung_box(z), weighted_portmanteau(z * z), kolmogorov


def _portmanteau_terms(series: Floats) -> Floats:
    """n (n + 2) r[k]² / (n − k) for each lag; NaN if the series is constant."""
    centred, days = series - series.mean(), len(series)
    lags = np.arange(1, min(LAGS, days // 2) + 1)
    products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    correlations = products / (centred @ centred or np.nan)
    return np.asarray(days * (days + 2) * correlations**2 / (days - lags))


def ljung_box(series: Floats) -> float:
    terms = _portmanteau_terms(series)
    return float(special.chdtrc(len(terms), terms.sum()))


def weighted_portmanteau(series: Floats) -> float:
    """Fisher and Gallagher (2012): weights that fall in a line, and a gamma law to match."""
    terms = _portmanteau_terms(series)
    weights = np.arange(len(terms), 0, -1) / len(terms)
    scale = 2 * (weights @ weights) / weights.sum()
    return float(special.gammaincc(weights.sum() / scale, weights @ terms / scale))


def _null_distances(law: Law, days: int, seed: int) -> tuple[Floats, Floats]:
    """The law's quantiles on a grid, and the Kolmogorov-Smirnov distances of samples from it.

    The textbook p-value hardly ever rejects once location and scale have been estimated. So, as
    in Lilliefors's test, every sample, real or simulated, is standardised before it is measured.
    """
    quantiles = law.quantile(_GRID)
    gaps = np.random.default_rng([seed, days]).exponential(size=(_SIMULATIONS, days + 1))
    sums = gaps.cumsum(axis=1)
    samples = np.interp(sums[:, :-1] / sums[:, -1:], _GRID, quantiles)
    return quantiles, _distances(samples, quantiles)


def _distances(samples: Floats, quantiles: Floats) -> Floats:
    """For (samples, days), each in ascending order."""
    centred, days = samples - samples.mean(axis=1, keepdims=True), samples.shape[1]
    probabilities = np.interp(centred / centred.std(axis=1, keepdims=True), quantiles, _GRID)
    gaps = np.abs(probabilities - (np.arange(days) + 0.5) / days)
    return np.asarray(gaps.max(axis=1) + 0.5 / days)


def _spread(residuals: Sequence[Residuals]) -> pd.DataFrame:
    values: dict[tuple[str, str], list[float]] = {}
    for each in residuals:
        for name, value in each.parameters.items():
            if name != "log_likelihood":
                values.setdefault((each.fit, name), []).append(value)
    return pd.DataFrame(
        [
            (*key, np.mean(listed), *np.quantile(listed, list(_QUANTILES.values())))
            for key, listed in values.items()
        ],
        columns=["fit", "parameter", "mean", *_QUANTILES],
    )
