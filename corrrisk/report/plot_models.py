"""All models side by side: their breaches against the passing range."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from corrrisk.report.names import short_label
from corrrisk.report.panels import Sheet
from corrrisk.report.results import Results
from corrrisk.report.scales import Scale, number_scale
from corrrisk.report.selection import Case, by_case
from corrrisk.report.style import BLUE, INK, VERMILION

_RANGE = "#BBD6E8"
_RANGE_KEY: dict[str, Any] = {"color": _RANGE, "linewidth": 7, "label": "passing range"}
_EXPECTED: dict[str, Any] = {"color": INK, "ls": "", "marker": "|", "ms": 8, "label": "expected"}
_INSIDE: dict[str, Any] = {"color": BLUE, "ls": "", "marker": "o", "ms": 5, "label": "within it"}
_OUTSIDE: dict[str, Any] = {
    **{"color": VERMILION, "ls": "", "marker": "X", "ms": 7, "mew": 0},
    "label": "outside it",
}
_UNRANGED: dict[str, Any] = {"color": INK, "ls": "", "marker": "D", "ms": 4, "label": "no range"}
"""Forecasts that overlap have none."""
_MOST_COLUMNS = 3
_LONGEST_LABEL = 28
_INCHES_A_MODEL, _INCHES_A_LETTER = 0.19, 0.08


def models_figure(results: Results) -> Figure:
    """A panel per horizon and level, with a row per model."""
    cases = list(by_case(results, results.summary))
    places = {model: float(place) for place, model in enumerate(results.verdicts["model"])}
    labels = tuple((place, short_label(name, _LONGEST_LABEL)) for name, place in places.items())
    y = Scale(len(places) - 0.3, -0.7, labels)
    left = 0.2 + _INCHES_A_LETTER * max(len(label) for _, label in labels)
    height, columns = _INCHES_A_MODEL * (len(places) + 0.4), min(len(cases), _MOST_COLUMNS)
    sheet = Sheet("Number of breaches", len(cases), columns, height, left=left)
    for case, rows in cases:
        _draw_case(sheet, case, rows, rows["model"].map(places), y)
    unranged = any(rows["pass_min"].isna().any() for _, rows in cases)
    sheet.legend(_EXPECTED, _RANGE_KEY, _INSIDE, _OUTSIDE, *([_UNRANGED] if unranged else []))
    return sheet.figure


def _draw_case(
    sheet: Sheet, case: Case, rows: pd.DataFrame, places: "pd.Series[float]", y: Scale
) -> None:
    counts = rows[["breaches", "expected", "pass_min", "pass_max"]].astype(float).to_numpy()
    breaches, expected, fewest, most = counts.T
    known, inside = np.isfinite(fewest + most), (fewest <= breaches) & (breaches <= most)
    outside = known & ~inside
    # Cut off above zero, the axis would overstate a small miss.
    panel = sheet.panel(number_scale([0, 5], counts), y, fontsize=9, color=INK)
    ends = np.stack([np.column_stack([fewest, places]), np.column_stack([most, places])], axis=1)
    panel.rules(list(ends[known]), _RANGE, 7)
    panel.line(expected, places, **_EXPECTED)
    panel.line(breaches[inside], places[inside], **_INSIDE)
    panel.line(breaches[~known], places[~known], **_UNRANGED)
    panel.line(breaches[outside], places[outside], **_OUTSIDE)
    panel.title(case.title)
