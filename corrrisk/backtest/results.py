"""What a backtest produces."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from corrrisk.backtest.realized import MeasureForecasts

FORECAST_COLUMNS = (
    *("date", "model", "horizon", "level", "realized", "var", "es", "breach"),
    *("mean", "sigma", "pit"),
)
ASSET_COLUMNS = ("date", "model", "level", "asset", "realized", "var", "breach")
EVENT_COLUMNS = ("date", "model", "kind", "asset", "reason", "used")


@dataclass(frozen=True)
class Work:
    """Forecast days, counted once for each model, by where they came from."""

    computed: int
    reused: int


@dataclass(frozen=True, eq=False)
class Backtest:
    """The forecasts of every model on the same days, and how they came about.

    Models stand in the spec's order; returns are decimal; `date` columns hold datetimes.
    """

    forecasts: pd.DataFrame
    """`FORECAST_COLUMNS`, sorted by model, horizon, level and date. If the portfolio has a
    value, `value, realized_money, var_money, es_money` follow."""
    asset_forecasts: pd.DataFrame
    """`ASSET_COLUMNS`: each asset's own one-day VaR. Without `risk.per_asset`, no columns."""
    correlations: pd.DataFrame
    """`date, model, mean_correlation`, for the models that forecast a correlation matrix."""
    parameters: pd.DataFrame
    """`date, fit, asset` and a column per parameter, in one row per refit, fit and asset."""
    fits: Mapping[str, tuple[str, ...]]
    """For each model, its labels in the `fit` column. Models that share a fit share the label."""
    events: pd.DataFrame
    """`EVENT_COLUMNS`: every fallback and repair (`kind`), for each model that it touched."""
    warnings: tuple[str, ...]
    """Doubts about the spec, as sentences."""
    work: Work
    fitting_seconds: float
    """CPU time spent in the blocks, summed over the workers."""
    measures: tuple[MeasureForecasts, ...] = ()
    """If the data are bars: the forecasts of the realized variances and taus."""
