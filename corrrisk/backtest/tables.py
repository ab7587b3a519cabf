"""The blocks' records as tables."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from corrrisk.backtest.blends import whole_tracks
from corrrisk.backtest.plan import Plan
from corrrisk.backtest.plausibility import implausible
from corrrisk.backtest.realized import collect_measures
from corrrisk.backtest.records import BlockResult, Estimate, Forecast, Track
from corrrisk.backtest.results import (
    ASSET_COLUMNS,
    EVENT_COLUMNS,
    FORECAST_COLUMNS,
    Backtest,
    Work,
)
from corrrisk.data.forecast_days import ROUNDING
from corrrisk.data.panel import Panel
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats
from corrrisk.spec.models import Blend, Model
from corrrisk.spec.risk import RiskSettings
from corrrisk.spec.schema import Spec
from corrrisk.warning_codes import coded


def tabulate(
    spec: Spec,
    panel: Panel,
    plan: Plan,
    results: Sequence[BlockResult],
    warnings: tuple[str, ...],
    work: Work,
) -> Backtest:
    """`results` are in the plan's order. Days before the plan's first only served as a warm-up."""
    first_date, tracks = f"{panel.dates[plan.days.start]:%Y-%m-%d}", whole_tracks(spec, results)
    days = {
        model.name: [day for day in tracks[model.name].forecasts if day.date >= first_date]
        for model in spec.outputs()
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
    tables = [table for name in days for table in _by_level(name, days[name], spec.risk)]
    forecasts = pd.concat(tables, ignore_index=True)
    forecasts, idle = _without_idle_days(forecasts, _holds_what_moves(panel, plan))
    if (values := plan.positions.values) is not None:
        forecasts = with_money(
            forecasts, values[panel.dates.get_indexer(pd.Index(forecasts["date"]))]
        )
    parameters, fits = _parameters(spec.outputs(), tracks, plan.start)
    return Backtest(
        forecasts=forecasts,
        asset_forecasts=_by_asset(days, spec.risk, panel),
        correlations=_dated(correlations, ["date", "model", "mean_correlation"]),
        parameters=parameters,
        fits=fits,
        events=_dated(events, EVENT_COLUMNS),
        warnings=warnings + coded("portfolio", idle) + implausible(days, spec.risk, panel, plan),
        work=work,
        fitting_seconds=sum(result.cpu_seconds for result in results),
        measures=collect_measures(days, panel, plan.days),
    )


def _holds_what_moves(panel: Panel, plan: Plan) -> bool:
    held = plan.positions.weights[plan.days].any(axis=0)
    return bool((np.ptp(panel.returns[:, held], axis=0) > ROUNDING).any())


def _without_idle_days(
    forecasts: pd.DataFrame, holds_what_moves: bool
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A day with no risk and no surprise tests nothing, yet would count as a day without breach.

    An exact hedge has no other days. It keeps them, since "no risk" is its answer.
    """
    idle = (forecasts["sigma"] == 0) & (
        (forecasts["realized"] - forecasts["mean"]).abs() < ROUNDING
    )
    if not idle.any():
        return forecasts, ()
    always = idle.groupby([forecasts["model"], forecasts["horizon"]]).transform("all")
    if always.any() and not holds_what_moves:
        raise InputError(
            "portfolio: nothing that moves is held on any day of the backtest, so there is no risk "
            "to forecast. Check the weights, or choose other dates."
        )
    warnings = []
    if always.any():
        warnings.append("The portfolio held no risk on any day, so there is nothing to judge.")
    if len(dates := forecasts.loc[idle & ~always, "date"]):
        warnings.append(
            f"The portfolio held no risk on {dates.nunique():,} of the days, the first on "
            f"{dates.min():%Y-%m-%d}. They have no forecast, and are not judged."
        )
    kept = forecasts.assign(breach=forecasts["breach"].mask(idle, 0))[~idle | always]
    return kept.reset_index(drop=True), tuple(warnings)


def with_money(table: pd.DataFrame, values: Floats | float | None) -> pd.DataFrame:
    """The table with its returns also in money, if the portfolio's value is known."""
    if values is None:
        return table
    amounts = [column for column in ("realized", "var", "es") if column in table]
    return table.assign(value=values, **{f"{key}_money": table[key] * values for key in amounts})


def _dated(rows: Sequence[object], columns: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(columns))
    return table.assign(date=pd.to_datetime(table["date"], format="%Y-%m-%d"))


def _by_level(name: str, forecasts: list[Forecast], risk: RiskSettings) -> Iterator[pd.DataFrame]:
    """Forecasts whose horizon reaches past the data's end cannot be judged, and are left out."""
    shared = ["date", "realized", "mean", "sigma", "pit"]
    for horizon in risk.horizons:
        days = [day for day in forecasts if day.horizon == horizon and not np.isnan(day.realized)]
        table = _dated([[getattr(day, key) for key in shared] for day in days], shared)
        for column, level in enumerate(risk.levels):
            var, es = [day.var[column] for day in days], [day.es[column] for day in days]
            rows = table.assign(model=name, horizon=horizon, level=level, var=var, es=es)
            rows = _with_breaches(rows)[list(FORECAST_COLUMNS)]
            if any(day.var_se for day in days):
                rows["var_se"] = [day.var_se[column] if day.var_se else 0.0 for day in days]
            yield rows


def _with_breaches(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(breach=(table["realized"] < -table["var"]).astype(np.int64))


def _by_asset(days: Mapping[str, list[Forecast]], risk: RiskSettings, panel: Panel) -> pd.DataFrame:
    if not risk.per_asset:
        return pd.DataFrame()
    rows = [
        (day.date, name, level, asset, var[column])
        for name, forecasts in days.items()
        for column, level in enumerate(risk.levels)
        for day in forecasts
        for asset, var in day.asset_var.items()
    ]
    table = _dated(rows, ["date", "model", "level", "asset", "var"])
    dates, assets = pd.Index(table["date"]), pd.Index(table["asset"])
    at = panel.dates.get_indexer(dates), pd.Index(panel.assets).get_indexer(assets)
    table = _with_breaches(table.assign(realized=panel.returns[at]))
    return table.loc[panel.observed[at], list(ASSET_COLUMNS)].reset_index(drop=True)


def _parameters(
    outputs: Sequence[Model | Blend], tracks: Mapping[str, Track], start: str
) -> tuple[pd.DataFrame, dict[str, tuple[str, ...]]]:
    """A shared fit is listed once, under the first model that uses it."""
    labels: dict[str, str] = {}
    estimates: dict[str, list[Estimate]] = {}
    fits = {}
    for output in outputs:
        used, members = [], output.members if isinstance(output, Blend) else ()
        models: list[Model | Blend] = [*members, output]
        for model in models:
            keys = {"blend": f"blend {model.name}"} if isinstance(model, Blend) else model.parts()
            for part, key in keys.items():
                used.append(labels.setdefault(key, f"{model.name}/{part}"))
                listed = tracks[model.name].estimates[part]
                estimates.setdefault(used[-1], [row for row in listed if row.date >= start])
        fits[output.name] = tuple(label for label in dict.fromkeys(used) if estimates[label])
    tables = [_of_fit(label, listed) for label, listed in estimates.items() if listed]
    if not tables:
        return _dated([], ["date", "fit", "asset"]), fits
    return pd.concat(tables, ignore_index=True), fits


def _of_fit(label: str, estimates: Sequence[Estimate]) -> pd.DataFrame:
    """Column by column: there may be millions of rows, too many to copy as records."""
    names = dict.fromkeys(name for row in estimates for name in row.parameters)
    table = _dated([row.date for row in estimates], ["date"])
    table["fit"], table["asset"] = label, [row.asset for row in estimates]
    for name in names:
        table[name] = [row.parameters.get(name, np.nan) for row in estimates]
    return table
