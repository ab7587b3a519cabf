"""The blocks' records as tables."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from corrrisk.backtest.plan import Plan
from corrrisk.backtest.records import BlockResult, Estimate, Forecast
from corrrisk.backtest.results import EVENT_COLUMNS, FORECAST_COLUMNS, Backtest, Work
from corrrisk.data.panel import Panel
from corrrisk.numerics.arrays import Floats
from corrrisk.spec.models import Model
from corrrisk.spec.schema import Spec


def tabulate(
    spec: Spec,
    panel: Panel,
    plan: Plan,
    results: Sequence[BlockResult],
    warnings: tuple[str, ...],
    work: Work,
) -> Backtest:
    """`results` are in the plan's order. Days before the plan's first only served as a warm-up."""
    first_date = f"{panel.dates[plan.days.start]:%Y-%m-%d}"
    models = spec.resolved_models()
    days = {
        model.name: [
            forecast
            for result in results
            if model.name in result.tracks
            for forecast in result.tracks[model.name].forecasts
            if forecast.date >= first_date
        ]
        for model in models
    }
    correlations = [
        (forecast.date, name, forecast.mean_correlation)
        for name, forecasts in days.items()
        for forecast in forecasts
        if not np.isnan(forecast.mean_correlation)
    ]
    events = [
        (forecast.date, name, note.kind, note.asset, note.reason, note.used)
        for name, forecasts in days.items()
        for forecast in forecasts
        for note in forecast.notes
    ]
    tables = [table for name in days for table in _by_level(name, days[name], spec.risk.levels)]
    values = None if plan.positions.values is None else plan.positions.values[plan.days]
    parameters, fits = _parameters(models, results)
    return Backtest(
        forecasts=pd.concat([with_money(table, values) for table in tables], ignore_index=True),
        correlations=_dated(
            pd.DataFrame(correlations, columns=["date", "model", "mean_correlation"])
        ),
        parameters=parameters,
        fits=fits,
        events=_dated(pd.DataFrame(events, columns=list(EVENT_COLUMNS))),
        warnings=warnings,
        work=work,
        fitting_seconds=sum(result.cpu_seconds for result in results),
    )


def with_money(table: pd.DataFrame, values: Floats | float | None) -> pd.DataFrame:
    """The table with its returns also in money, if the portfolio's value is known."""
    if values is None:
        return table
    amounts = [column for column in ("realized", "var", "es") if column in table]
    return table.assign(value=values, **{f"{key}_money": table[key] * values for key in amounts})


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(date=pd.to_datetime(table["date"], format="%Y-%m-%d"))


def _by_level(
    name: str, forecasts: Sequence[Forecast], levels: Sequence[float]
) -> Iterator[pd.DataFrame]:
    shared = ["date", "realized", "mean", "sigma", "pit"]
    table = _dated(pd.DataFrame({key: [getattr(day, key) for day in forecasts] for key in shared}))
    var, es = np.array([day.var for day in forecasts]), np.array([day.es for day in forecasts])
    for column, level in enumerate(levels):
        breach = (table["realized"] < -var[:, column]).astype(np.int64)
        yield table.assign(
            model=name, horizon=1, level=level, var=var[:, column], es=es[:, column], breach=breach
        )[list(FORECAST_COLUMNS)]


def _parameters(
    models: Sequence[Model], results: Sequence[BlockResult]
) -> tuple[pd.DataFrame, dict[str, tuple[str, ...]]]:
    """A shared fit is listed once, under the first model that uses it."""
    labels: dict[str, str] = {}
    estimates: dict[str, list[Estimate]] = {}
    fits = {}
    for model in models:
        tracks = [result.tracks[model.name] for result in results if model.name in result.tracks]
        keys = model.parts()
        for part, key in keys.items():
            if key not in labels:
                labels[key] = f"{model.name}/{part}"
                estimates[labels[key]] = [row for track in tracks for row in track.estimates[part]]
        fits[model.name] = tuple(labels[key] for key in keys.values() if estimates[labels[key]])
    rows = [
        {"date": row.date, "fit": label, "asset": row.asset, **row.parameters}
        for label, listed in estimates.items()
        for row in listed
    ]
    return _dated(pd.DataFrame(rows, columns=None if rows else ["date", "fit", "asset"])), fits
