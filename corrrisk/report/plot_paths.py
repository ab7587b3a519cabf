"""Forecasts through time, in a panel per model, on common scales."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from corrrisk.data.forecast_days import is_idle, is_missing
from corrrisk.report.panels import Sheet
from corrrisk.report.scales import date_scale, day_numbers, number_scale
from corrrisk.report.selection import Case, by_model
from corrrisk.report.style import BLUE, GREY, VERMILION
from corrrisk.report.units import Unit
from corrrisk.report.words import counted

_VAR: dict[str, Any] = {"color": BLUE, "linewidth": 0.9, "label": "−VaR"}
_BREACH: dict[str, Any] = {"color": VERMILION, "ls": "", "marker": "v", "mew": 0, "label": "breach"}
_MARK_SIZES = {1: 5, 2: 4, 3: 3, 4: 2.5}
"""In points, by the number of columns."""
_DATES_ACROSS = 16


def var_figure(forecasts: pd.DataFrame, case: Case, unit: Unit) -> Figure:
    models = by_model(forecasts)
    columns, height = _shape(len(models))
    title = f"{case.title} and the realized {unit.outcome}{unit.suffix}"
    sheet = Sheet(title, len(models), columns, height, notes=True)
    x = date_scale(forecasts["date"], _DATES_ACROSS // max(columns, 2))
    y = number_scale(unit.scale * forecasts["realized"], -unit.scale * forecasts["var"])
    outcome = {"color": GREY, "linewidth": 0.4, "label": unit.outcome}
    for model, days in models:
        dates, realized = day_numbers(days["date"]), unit.scale * days["realized"].to_numpy()
        breached = days["breach"].to_numpy() == 1
        panel = sheet.panel(x, y)
        panel.line(dates, realized, **outcome, **_visible(days))
        panel.line(dates, -unit.scale * days["var"], **_VAR, **_visible(days))
        panel.line(dates[breached], realized[breached], **_BREACH, ms=_MARK_SIZES[columns])
        breaches = counted(int(breached.sum()), "breach")
        judged = ~(
            is_missing(days["realized"], days["var"]) | is_idle(days["realized"], days["var"])
        )
        panel.title(model, f"{breaches} in {counted(int(judged.sum()), 'day')}")
    sheet.legend(outcome, _VAR, _BREACH)
    return sheet.figure


def correlation_figure(correlations: pd.DataFrame) -> Figure:
    models = by_model(correlations)
    columns, height = _shape(len(models))
    sheet = Sheet("Forecast correlation, mean over all pairs", len(models), columns, 0.75 * height)
    x = date_scale(correlations["date"], _DATES_ACROSS // max(columns, 2))
    y = number_scale(correlations["mean_correlation"], most_ticks=5)
    for model, days in models:
        panel = sheet.panel(x, y)
        dates = day_numbers(days["date"])
        panel.line(dates, days["mean_correlation"], color=BLUE, lw=0.9, **_visible(days))
        panel.title(model)
    return sheet.figure


def _shape(count: int) -> tuple[int, float]:
    """Columns, and a panel's height in inches, such that 40 models fit on one page."""
    if count <= 3:
        return 1, 2.6 if count == 1 else 1.6
    return (2, 1.25) if count <= 12 else (3, 0.9) if count <= 24 else (4, 0.7)


def _visible(days: pd.DataFrame) -> dict[str, Any]:
    """One point makes no line."""
    return {"marker": "."} if len(days) == 1 else {}
