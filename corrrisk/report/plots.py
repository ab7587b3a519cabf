"""The pictures of a run. Each figure is a function of tables, so that a page can embed it too."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import dates as date_axis
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from corrrisk.report.names import level_label, printable
from corrrisk.report.results import Results
from corrrisk.report.style import drawing, png

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#A6A6A6"
_MOST_LEVELS = 6
"""A scan of the whole distribution would take minutes to draw; the highest levels are kept."""
_LONGEST_LABEL = 36
_INCHES_WIDE = 12.0
_SIGNIFICANCE = 0.05
_PERCENT = 100.0
_ROUND_STEPS = (1, 2, 5, 10)


def draw_plots(results: Results) -> dict[str, bytes]:
    """Every figure as PNG, by the stem of its file."""
    with drawing():
        return {stem: png(figure) for stem, figure in _figures(results)}


def _figures(results: Results) -> Iterator[tuple[str, Figure]]:
    levels = sorted(set(results.summary["level"]))[-_MOST_LEVELS:]
    drawn = results.forecasts[results.forecasts["level"].isin(levels)]
    for _, forecasts in drawn.groupby(["horizon", "level"]):
        horizon, level = forecasts[["horizon", "level"]].iloc[0]
        stem = f"var-{horizon:g}d-{level_label(level).removesuffix('%')}"
        yield stem, var_figure(forecasts, f"{horizon:g}-day VaR at {level_label(level)}")
    if not results.correlations.empty:
        yield "correlation", correlation_figure(results.correlations)
    yield "models", comparison_figure(results.summary[results.summary["level"].isin(levels)])


def var_figure(forecasts: pd.DataFrame, title: str) -> Figure:
    """Returns against VaR at one horizon and level, in a panel per model."""
    models = forecasts.groupby("model", sort=False)
    figure, panels = _time_panels(models.ngroups, f"Portfolio return and {title}, in percent")
    for panel, (model, days) in zip(panels, models, strict=True):
        dates, realized = days["date"].to_numpy(), _PERCENT * days["realized"].to_numpy()
        breached = days["breach"].to_numpy() == 1
        panel.plot(dates, realized, color=_GREY, linewidth=0.5, label="return")
        panel.plot(dates, -_PERCENT * days["var"], color=_BLUE, linewidth=1, label="−VaR")
        panel.plot(dates[breached], realized[breached], "v", color=_VERMILION, ms=4, label="breach")
        expected = len(days) * (1 - days["level"].iloc[0])
        counts = f"{breached.sum()} breach(es), {expected:.1f} expected"
        panel.set_title(f"{_label(model)}: {counts}", y=1)
    figure.legend(handles=list(panels[0].lines), loc="upper right", ncols=3)
    return figure


def correlation_figure(correlations: pd.DataFrame) -> Figure:
    """The mean forecast correlation, in a panel per model."""
    models = correlations.groupby("model", sort=False)
    figure, panels = _time_panels(models.ngroups, "Forecast correlation, mean over all pairs")
    for panel, (model, days) in zip(panels, models, strict=True):
        marker = "o" if len(days) == 1 else ""
        panel.plot(days["date"], days["mean_correlation"], color=_BLUE, lw=1, marker=marker)
        panel.set_title(_label(model), y=1)
    return figure


def comparison_figure(summary: pd.DataFrame) -> Figure:
    """Breach rates and losses of all models, in a row of panels per horizon and level."""
    levels = summary.groupby(["horizon", "level"])
    labels = [_label(model) for model in summary["model"].unique()]
    height = levels.ngroups * (0.9 + 0.2 * len(labels)) + 0.4
    figure = Figure(figsize=(_INCHES_WIDE, height), layout="constrained")
    grid = figure.subplots(levels.ngroups, 3, squeeze=False)
    for panels, (_, rows) in zip(grid, levels, strict=True):
        _compare(list(panels), rows)
        panels[0].set_yticks(range(len(labels)), labels)
    figure.legend(handles=list(grid[0, 0].lines), loc="outside upper right", ncols=3)
    return figure


def _compare(panels: list[Axes], rows: pd.DataFrame) -> None:
    horizon, level = rows[["horizon", "level"]].iloc[0]
    places = np.arange(len(rows))
    rates = _PERCENT * (rows["breaches"] / rows["days"]).to_numpy()
    failed = rows["kupiec_p"].to_numpy() < _SIGNIFICANCE
    rate, pinball, fz0 = panels
    rate.axvline(_PERCENT * (1 - level), color="black", lw=1, ls="--", label="expected rate")
    rate.plot(rates[~failed], places[~failed], "o", color=_BLUE, label="passes Kupiec's test")
    verdict = f"rejected at {_SIGNIFICANCE:.0%}"
    rate.plot(rates[failed], places[failed], "X", color=_VERMILION, ms=7, label=verdict)
    rate.update_datalim([(0, 0)])  # Cut off above zero, the axis would overstate a small miss.
    rate.set_title(f"{horizon:g}-day VaR at {level_label(level)}: breaches, % of days", y=1)
    pinball.plot(_PERCENT * rows["pinball"], places, "o", color="#444444")
    pinball.set_title("Pinball loss, % (lower is better)", y=1)
    fz0.plot(rows["fz0"], places, "o", color="#444444")
    fz0.set_title("FZ0 loss (lower is better)", y=1)
    for panel in panels:
        panel.set_ylim(len(rows) - 0.5, -0.5)
        panel.hlines(places, 0, 1, "#EBEBEB", transform=panel.get_yaxis_transform(), zorder=0)
        panel.set_yticks([])
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=_ROUND_STEPS))


def _time_panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    """Panels on common scales. Margins are set in inches: a layout engine would triple the time."""
    columns = 1 if count <= 3 else 2 if count <= 12 else 3
    rows = math.ceil(count / columns)
    width = _INCHES_WIDE + 3 * (columns == 3)
    height = 0.7 + rows * (4.0 if count == 1 else 2.1)
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(0.6 / width, 0.45 / height, 0.985, 1 - 0.7 / height, 0.12, 0.4)
    figure.suptitle(title, x=0.6 / width, y=1 - 0.12 / height, ha="left", fontweight="bold")
    first = figure.add_subplot(rows, columns, 1)
    others = range(2, count + 1)
    panels = [first, *(figure.add_subplot(rows, columns, n, sharey=first) for n in others)]
    for panel in panels:
        locator = date_axis.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        formatter = date_axis.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        panel.xaxis.set(major_locator=locator, major_formatter=formatter)
        panel.yaxis.set_major_locator(MaxNLocator(5, steps=_ROUND_STEPS))
        panel.margins(x=0.01)
        panel.grid(axis="y")
    return figure, panels


def _label(model: object) -> str:
    """Long names lose their middle: those of one family differ at the end."""
    text, half = printable(str(model)), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"
