"""Each copula through time: its parameter on the left, and its dependence on the right."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from corrrisk.report.panels import Sheet
from corrrisk.report.scales import date_scale, day_numbers, number_scale
from corrrisk.report.selection import by_model
from corrrisk.report.style import BLUE, GREY, INK, VERMILION

_DEPENDENCE: dict[str, dict[str, Any]] = {
    "tau": {"color": GREY, "lw": 1.2, "label": "Kendall's tau"},
    "lower_tail": {"color": VERMILION, "lw": 1.2, "label": "lower tail"},
    "upper_tail": {"color": BLUE, "lw": 1.2, "ls": (0, (3, 3)), "label": "upper tail"},
}
_PARAMETERS = {"dof": "degrees of freedom", "theta": "theta", "tau": "Kendall's tau"}
"""A model is shown by the first of these that it has."""
_DATES_ACROSS = 8


def copula_figure(copulas: pd.DataFrame) -> Figure:
    models = by_model(copulas)
    height = 1.2 if len(models) <= 4 else 0.7
    sheet = Sheet("Copulas through time", 2 * len(models), 2, height, gutter=0.6)
    x = date_scale(copulas["date"], _DATES_ACROSS)
    common = number_scale([0], copulas[list(_DEPENDENCE)], most_ticks=4)
    for model, days in models:
        dates = day_numbers(days["date"])
        visible = {"marker": "."} if len(days) == 1 else {}
        key = next(key for key in _PARAMETERS if days[key].notna().any())
        panel = sheet.panel(x, number_scale(days[key], most_ticks=4))
        panel.line(dates, days[key], color=INK, lw=0.9, **visible)
        panel.title(model, "theta of the root" if days["tree"].notna().any() else _PARAMETERS[key])
        panel = sheet.panel(x, common)
        panel.label_side()
        for measure, style in _DEPENDENCE.items():
            panel.line(dates, days[measure], **style, **visible)
        panel.title("", "mean over all pairs")
    sheet.legend(*_DEPENDENCE.values())
    return sheet.figure
