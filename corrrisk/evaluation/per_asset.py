"""Each asset's own VaR, and breaches that cluster across assets (Audrino and Barone-Adesi)."""

import math
from dataclasses import astuple, dataclass, fields

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from corrrisk.evaluation import coverage, exact
from corrrisk.evaluation.simulator import Simulator, p_value
from corrrisk.numerics.arrays import Bools, Floats, Ints

LAGS = 6
"""The most that the paper reports."""
_FEWEST_ASSETS = 4
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Coverage:
    """Of one asset, under the names of the portfolio's summary."""

    days: int
    breaches: int
    expected: float
    kupiec_lr: float
    kupiec_p: float
    kupiec_exact_p: float
    independence_lr: float
    independence_p: float
    conditional_lr: float
    conditional_p: float
    clustering_p: float
    pinball: float
    notes: str


@dataclass(frozen=True)
class Pooled:
    """Of all the assets under one model and level."""

    assets: int
    days: int
    breaches: int
    expected: float
    rejected: int
    """The assets whose exact Kupiec test rejects."""
    most_in_a_day: int
    ljung_box_stat: float
    ljung_box_p: float
    ljung_box_exact_p: float
    halves_slope: float
    halves_p: float
    notes: str


@dataclass(frozen=True, eq=False)
class AssetEvaluation:
    """Without forecasts of single assets, neither table has any column."""

    asset_summary: pd.DataFrame
    """`model, level, asset`, then the fields of `Coverage`."""
    asset_clustering: pd.DataFrame
    """`model, level`, then the fields of `Pooled`."""


def judge_assets(
    forecasts: pd.DataFrame, significance: float, simulator: Simulator
) -> AssetEvaluation:
    """`forecasts` has `date, model, level, asset, realized, var, breach`, each asset in order."""
    if not len(forecasts.columns):
        return AssetEvaluation(pd.DataFrame(), pd.DataFrame())
    single, pooled = [], []
    for (model, _), rows in forecasts.groupby(["model", "level"], sort=False):
        level = float(rows["level"].iloc[0])
        assets = {asset: _coverage(days, level) for asset, days in rows.groupby("asset")}
        single += [(model, level, asset, *astuple(each)) for asset, each in assets.items()]
        rejected = sum(each.kupiec_exact_p <= significance for each in assets.values())
        pooled.append((model, level, *astuple(_pooled(rows, level, rejected, simulator))))
    return AssetEvaluation(
        pd.DataFrame(single, columns=["model", "level", "asset", *_names(Coverage)]),
        pd.DataFrame(pooled, columns=["model", "level", *_names(Pooled)]),
    )


def _names(record: type[Coverage | Pooled]) -> list[str]:
    return [each.name for each in fields(record)]


def _coverage(rows: pd.DataFrame, level: float) -> Coverage:
    hits, rate = rows["breach"].to_numpy(bool), 1 - level
    days, count = len(hits), int(hits.sum())
    kupiec, independence = coverage.kupiec(hits, level), coverage.independence(hits)
    conditional = coverage.conditional_coverage(hits, level)
    return Coverage(
        days=days,
        breaches=count,
        expected=days * rate,
        kupiec_lr=kupiec.statistic,
        kupiec_p=kupiec.p_value,
        kupiec_exact_p=float(exact.kupiec_p_values(days, rate)[count]),
        independence_lr=independence.statistic,
        independence_p=independence.p_value,
        conditional_lr=conditional.statistic,
        conditional_p=conditional.p_value,
        clustering_p=exact.clustering(hits, rate).p_value if count > 1 else math.nan,
        pinball=float(np.mean((rate - hits) * (rows["realized"] + rows["var"]).to_numpy())),
        notes="" if count > 1 else "clustering: needs two breaches",
    )


def _pooled(rows: pd.DataFrame, level: float, rejected: int, simulator: Simulator) -> Pooled:
    breaches = rows.pivot(index="date", columns="asset", values="breach").to_numpy(float)
    hits, present = breaches == 1, ~np.isnan(breaches)
    statistic, exact_p = time_clustering(hits, present, simulator)
    slope, halves_p = asset_clustering(hits, present, simulator)
    reasons = (
        (statistic, f"ljung_box: needs over {2 * LAGS} days, with breach counts that differ"),
        (slope, f"halves: needs {_FEWEST_ASSETS} assets, whose breach rates differ in each half"),
    )
    return Pooled(
        assets=hits.shape[1],
        days=len(hits),
        breaches=int(hits.sum()),
        expected=len(rows) * (1 - level),
        rejected=rejected,
        most_in_a_day=int(hits.sum(axis=1).max()),
        ljung_box_stat=statistic,
        ljung_box_p=float(chdtrc(LAGS, statistic)),
        ljung_box_exact_p=exact_p,
        halves_slope=slope,
        halves_p=halves_p,
        notes="; ".join(reason for value, reason in reasons if math.isnan(value)),
    )


def time_clustering(hits: Bools, present: Bools, simulator: Simulator) -> tuple[float, float]:
    """Ljung-Box on the daily number of breaches, and its p-value. Arrays are (days, assets).

    Correlated assets breach together even under a correct model, so the counts are far from
    normal and χ² rejects too often. Shuffling whole days keeps that, and breaks only the order.
    """
    days, listed = len(hits), present.sum(axis=1)
    # An asset that lists or leaves shifts the expected count, which is no cluster.
    excess = hits.sum(axis=1) - listed * (hits.sum() / listed.sum())
    if days <= 2 * LAGS or np.ptp(excess) < _ROUNDING:
        return math.nan, math.nan
    statistic = float(_ljung_box(excess[None])[0])
    random = simulator.stream("asset days", days)
    shuffled = (_shuffled(excess, listed, size, random) for size in simulator.batches(days))
    return statistic, p_value(statistic, np.concatenate([_ljung_box(each) for each in shuffled]))


def _shuffled(excess: Floats, listed: Ints, series: int, random: np.random.Generator) -> Floats:
    """(series, days). Only days with equally many assets are alike, so only they swap places."""
    shuffled = np.tile(excess, (series, 1))
    for count in np.unique(listed):
        shuffled[:, listed == count] = random.permuted(shuffled[:, listed == count], axis=1)
    return shuffled


def _ljung_box(centred: Floats) -> Floats:
    """(series, days) to (series,)."""
    days, lags = centred.shape[1], np.arange(1, LAGS + 1)
    sums = np.array(
        [np.einsum("sd,sd->s", centred[:, lag:], centred[:, : days - lag]) for lag in (0, *lags)]
    )
    return np.asarray(days * (days + 2) / (days - lags) @ (sums[1:] / sums[0]) ** 2)


def asset_clustering(hits: Bools, present: Bools, simulator: Simulator) -> tuple[float, float]:
    """Do the same assets keep breaching? Arrays are (days, assets).

    The slope of their rates in the first half on those in the second, and its one-sided p-value
    from shuffling the assets.
    """
    cut = [0, len(hits) // 2]
    counts, days = (np.add.reduceat(each.astype(np.int64), cut) for each in (hits, present))
    in_both = days.all(axis=0)
    rates = counts[:, in_both] / days[:, in_both]
    assets = rates.shape[1]
    if len(hits) < 2 or assets < _FEWEST_ASSETS or not np.ptp(rates, axis=1).all():
        return math.nan, math.nan
    first, second = rates - rates.mean(axis=1, keepdims=True)
    random = simulator.stream("assets", assets)
    shuffled = (
        random.permuted(np.tile(first, (size, 1)), axis=1) for size in simulator.batches(assets)
    )
    loadings = second / (second @ second)
    slope = float(first @ loadings)
    return slope, p_value(slope, np.concatenate([each @ loadings for each in shuffled]))
