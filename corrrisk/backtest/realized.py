"""Each day's forecasts of what the bars will measure, and their outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from corrrisk.backtest.day import Day
from corrrisk.backtest.records import Forecast
from corrrisk.data.panel import Panel
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.outlook import Joint


@dataclass(frozen=True, eq=False)
class MeasureForecasts:
    """Of one measure. Arrays are (days, series), with NaN for what is not known."""

    measure: str
    """`variance`, with a series for each asset, or `tau`, with one for each pair."""
    dates: pd.DatetimeIndex
    series: tuple[tuple[str, str], ...]
    """The asset and, in a pair, the other."""
    realized: Floats
    forecasts: Mapping[str, Floats]
    """By model, for those that have any."""


def measures_forecast(
    joint: Joint | None, day: Day, assets: Sequence[str]
) -> tuple[list[float], list[float]]:
    """The variances of all `assets`, and the taus of their pairs; NaN for those left out."""
    if joint is None or joint.loadings is not None:
        return [], []
    margins, places = joint.margins, [assets.index(name) for name in day.history.assets]
    variances = np.full(len(assets), np.nan)
    variances[places] = margins.sigmas[-1] ** 2 if margins.realized is None else margins.realized
    if not joint.correlations.modelled:
        return variances.tolist(), []
    taus = np.full((len(assets), len(assets)), np.nan)
    taus[np.ix_(places, places)] = 2 / np.pi * np.arcsin(joint.correlations.matrix.clip(-1, 1))
    return variances.tolist(), taus[np.triu_indices(len(assets), 1)].tolist()


def collect_measures(
    days: Mapping[str, list[Forecast]], panel: Panel, rows: range
) -> tuple[MeasureForecasts, ...]:
    """From each model's forecasts for these rows of the panel. Nothing, unless it has bars."""
    if panel.measures is None:
        return ()
    dates, measures = (
        panel.dates[rows.start : rows.stop],
        panel.measures.rows(rows.start, rows.stop),
    )
    place = {date: row for row, date in enumerate(dates.strftime("%Y-%m-%d"))}

    def gathered(key: str, width: int) -> dict[str, Floats]:
        found = {}
        for model, forecasts in days.items():
            if own := [day for day in forecasts if getattr(day, key)]:
                found[model] = np.full((len(dates), width), np.nan)
                found[model][[place[day.date] for day in own]] = [getattr(day, key) for day in own]
        return found

    singles = tuple((asset, "") for asset in panel.assets)
    pairs = tuple(combinations(panel.assets, 2))
    variances = np.where(panel.observed[rows.start : rows.stop], measures.total_variance, np.nan)
    both = (
        MeasureForecasts(
            "variance", dates, singles, variances, gathered("variances", len(singles))
        ),
        MeasureForecasts(
            "tau", dates, pairs, measures.pair("kendall"), gathered("taus", len(pairs))
        ),
    )
    return tuple(each for each in both if each.forecasts)
