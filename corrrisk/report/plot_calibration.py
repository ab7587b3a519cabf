"""Where a model is wrong: the probability transform and the calibration curve."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from corrrisk.report.panels import Sheet
from corrrisk.report.scales import Scale, number_scale
from corrrisk.report.selection import Case, by_model
from corrrisk.report.style import BLUE, INCHES_WIDE, INK, VERMILION
from corrrisk.report.units import Unit

_BAND = "#D3E4F0"
_BAND_KEY: dict[str, Any] = {"color": _BAND, "linewidth": 7, "label": "band"}
_IDEAL: dict[str, Any] = {"color": INK, "linewidth": 0.8, "ls": "--", "label": "correct"}
_FOUND: dict[str, Any] = {"color": BLUE, "linewidth": 1.3, "label": "observed"}
_OUTSIDE: dict[str, Any] = {
    "color": VERMILION,
    "ls": "",
    "marker": "x",
    "ms": 4,
    "label": "outside",
}
_PROBABILITIES = Scale(0.0, 1.0, ((0.0, "0"), (0.5, "0.5"), (1.0, "1")))


def pit_figure(bins: pd.DataFrame, horizon: int) -> Figure:
    models = by_model(bins)
    title = f"Probability transform of {horizon}-day forecasts: days in each bin"
    sheet = Sheet(title, len(models), *_shape(len(models)))
    y = number_scale([0], bins["count"], bins["upper"], most_ticks=5)
    for model, rows in models:
        edges = rows[["left", "right"]].to_numpy(float)
        count, expected, lower, upper = (
            rows[["count", "expected", "lower", "upper"]].to_numpy(float).T
        )
        outside = (count < lower) | (count > upper)
        panel = sheet.panel(_PROBABILITIES, y)
        panel.band(edges.ravel(), np.repeat(lower, 2), np.repeat(upper, 2), _BAND)
        panel.line(edges.ravel(), np.repeat(expected, 2), **_IDEAL)
        panel.line(edges.ravel(), np.repeat(count, 2), **_FOUND)
        panel.line(edges.mean(axis=1)[outside], count[outside], **_OUTSIDE)
        panel.title(model)
    sheet.legend(_FOUND, _IDEAL, _BAND_KEY, _OUTSIDE)
    return sheet.figure


def calibration_figure(curves: pd.DataFrame, case: Case, unit: Unit) -> Figure:
    """That of a single model is narrow, so that its levels can stand side by side."""
    models = by_model(curves)
    if len(models) == 1:
        sheet = Sheet(f"{case.title}{unit.suffix and ', in %'}", 1, 1, 2.2, width=INCHES_WIDE / 3)
    else:
        title = f"{case.title}: loss quantile against forecast{unit.suffix}"
        sheet = Sheet(title, len(models), *_shape(len(models)))
        sheet.legend(_FOUND, _IDEAL, _BAND_KEY, _OUTSIDE)
    values = unit.scale * curves[["var", "quantile", "lower", "upper"]].astype(float)
    x = number_scale(values["var"], most_ticks=5)
    y = number_scale(values["var"], values["quantile"], most_ticks=5, margin=0.2)
    for model, rows in models:
        var, quantile, lower, upper = values.loc[rows.index].to_numpy().T
        outside = rows["outside"].to_numpy(bool)
        panel = sheet.panel(x, y)
        panel.band(var, lower, upper, _BAND)
        panel.line([x.low, x.high], [x.low, x.high], **_IDEAL)
        panel.line(var, quantile, **_FOUND)
        panel.line(var[outside], quantile[outside], **_OUTSIDE)
        panel.title(model)
    return sheet.figure


def _shape(count: int) -> tuple[int, float]:
    """Columns, and a panel's height in inches."""
    return (count, 1.8) if count <= 3 else (4, 1.35) if count <= 16 else (5, 0.95)
