"""The pictures of a study."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from corrrisk.report.names import level_label, short_label
from corrrisk.report.study_results import ModelResults, SweepResults
from corrrisk.report.study_tables import CONSTANT, taught
from corrrisk.report.style import BLUE, GREEN, INCHES_WIDE, INK, ORANGE, PURPLE, VERMILION

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE)
_MOST_TICKS = 7
_MOST_LEVELS = 3
_PERCENT = 100.0
_AXES = {"lookback": "days in the window", "neighbors": "neighbours", "trees": "trees"}


@dataclass(frozen=True, eq=False)
class Picture:
    stem: str
    description: str
    figure: Figure


def sweep_pictures(results: SweepResults) -> Iterator[Picture]:
    summary = results.summary
    windows = summary[summary["sweep"] == "lookback"]
    split = ["squared_bias", "variance"] if summary["variance"].notna().any() else []
    by_window = {
        "mse": "Mean squared error",
        **{part: part.replace("_", " ").capitalize() for part in split},
        "min_determinant": "Smallest determinant of a forecast matrix",
    }
    for column, title in by_window.items():
        figure = _window_figure(windows, column, title)
        yield Picture(f"lookback-{column.replace('_', '-')}", f"{title}, by window.", figure)
    for sweep in ("neighbors", "trees"):
        if not (rows := summary[summary["sweep"] == sweep]).empty:
            caption = f"The error and its parts, by the number of {_AXES[sweep]}."
            yield Picture(sweep, caption, _size_figure(rows, ["mse", *split], _AXES[sweep]))
    if not results.bands.empty:
        level = level_label(results.run["spec"]["sweeps"]["bands"]["level"])
        caption = f"Estimates with their {level} bootstrap bands, and the true correlation."
        yield Picture("bands", caption, _band_figure(results.bands, level))


def _window_figure(rows: pd.DataFrame, column: str, title: str) -> Figure:
    proxies, estimators = rows.groupby("proxy", sort=False), list(rows["estimator"].unique())
    figure, panels = _panels(proxies.ngroups, proxies.ngroups, 3.2, title)
    for panel, (proxy, cases) in zip(panels, proxies, strict=True):
        for (estimator, response), line in cases.groupby(["estimator", "response"], sort=False):
            colour = _COLOURS[estimators.index(estimator)]
            _draw(panel, line, column, colour, taught(estimator, response))
        _draw_baseline(panel, rows, column)
        panel.set_title(str(proxy).title())
        _sweep_axis(panel, rows, _AXES["lookback"])
    _legend(figure, panels[0])
    return figure


def _size_figure(rows: pd.DataFrame, columns: list[str], axis: str) -> Figure:
    proxies = list(rows["proxy"].unique())
    title = f"Number of {axis}, with a {rows['lookback'].iloc[0]}-day window"
    figure, panels = _panels(len(columns), len(columns), 3.2, title, shared=False)
    for panel, column in zip(panels, columns, strict=True):
        for (proxy, response), line in rows.groupby(["proxy", "response"], sort=False):
            colour = _COLOURS[proxies.index(proxy)]
            _draw(panel, line, column, colour, taught(str(proxy).title(), response))
        _draw_baseline(panel, rows, column)
        panel.set_title("MSE" if column == "mse" else column.replace("_", " ").capitalize())
        _sweep_axis(panel, rows, axis)
    _legend(figure, panels[0])
    return figure


def _band_figure(bands: pd.DataFrame, level: str) -> Figure:
    cases = bands.groupby(["estimator", "response"], sort=False)
    proxy, lookback = bands[["proxy", "lookback"]].iloc[0]
    title = f"Correlation by day, from a {lookback}-day {proxy.title()} window"
    figure, panels = _panels(cases.ngroups, 2, 2.1, title)
    for panel, (key, days) in zip(panels, cases, strict=True):
        edges = days["day"], days["lower"], days["upper"]
        panel.fill_between(*edges, color=BLUE, alpha=0.2, lw=0, label=f"{level} band")
        panel.plot(days["day"], days["estimate"], color=BLUE, lw=1.1, label="estimate")
        panel.plot(days["day"], days["truth"], color=INK, lw=0.7, label="truth")
        panel.set(title=taught(*key), ylim=(-1.05, 1.05), yticks=(-1, 0, 1))
    _legend(figure, panels[0])
    return figure


def model_pictures(results: ModelResults) -> Iterator[Picture]:
    path = results.forecasts[results.forecasts["replication"] == 1]
    for level in sorted(set(path["level"]))[-_MOST_LEVELS:]:
        title = f"VaR at {level_label(level)}, in percent"
        figure = _path_figure(path[path["level"] == level], "var", "true_var", _PERCENT, title)
        stem = f"var-{level_label(level).removesuffix('%')}"
        yield Picture(stem, f"{title}, on the first path.", figure)
    days = path[(path["level"] == path["level"].max()) & path["mean_correlation"].notna()]
    if not days.empty:
        title = "Mean correlation over all pairs"
        figure = _path_figure(days, "mean_correlation", "true_correlation", 1, title)
        yield Picture("correlation", f"{title}, on the first path.", figure)


def _path_figure(days: pd.DataFrame, column: str, truth: str, factor: float, title: str) -> Figure:
    models = days.groupby("model", sort=False)
    figure, panels = _panels(models.ngroups, 2, 2.1, f"{title}, by forecast day")
    for panel, (model, rows) in zip(panels, models, strict=True):
        numbers, marker = range(1, len(rows) + 1), "o" if len(rows) == 1 else ""
        panel.plot(numbers, factor * rows[truth], marker, color=INK, lw=0.7, label="truth")
        panel.plot(numbers, factor * rows[column], marker, color=BLUE, lw=1, label="forecast")
        panel.set_title(short_label(model))
    _legend(figure, panels[0])
    return figure


def _panels(
    count: int, columns: int, inches_high: float, title: str, shared: bool = True
) -> tuple[Figure, list[Axes]]:
    """Margins are set in inches: a layout engine would triple the time."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    height = 1.0 + rows * inches_high
    figure = Figure(figsize=(INCHES_WIDE, height))
    figure.subplots_adjust(0.065, 0.85 / height, 0.985, 1 - 0.65 / height, 0.2, 0.4)
    figure.suptitle(title, x=0.065, y=1 - 0.12 / height, ha="left", fontweight="bold")
    panels = [figure.add_subplot(rows, columns, 1)]
    for place in range(2, count + 1):
        panels.append(
            figure.add_subplot(rows, columns, place, sharey=panels[0] if shared else None)
        )
    for panel in panels:
        panel.grid(axis="y")
    return figure, panels


def _draw(panel: Axes, line: pd.DataFrame, column: str, colour: str, label: str) -> None:
    dashes = "--" if line["response"].iloc[0] == "true" else "-"
    marker = "o" if len(line) <= 2 * _MOST_TICKS else ""
    panel.plot(
        line["value"], line[column], marker + dashes, color=colour, ms=3, lw=1.2, label=label
    )


def _draw_baseline(panel: Axes, rows: pd.DataFrame, column: str) -> None:
    if column == "mse":
        panel.axhline(rows["constant_mse"].iloc[0], color=INK, ls=":", lw=1.2, label=CONSTANT)


def _sweep_axis(panel: Axes, rows: pd.DataFrame, label: str) -> None:
    values = sorted(set(rows["value"]))
    panel.set(xscale="log", xlabel=label)
    if len(values) > _MOST_TICKS:
        rounded = (step * 10**power for power in range(6) for step in (1, 2, 5))
        values = [value for value in rounded if values[0] <= value <= values[-1]] or values[:1]
    panel.set_xticks(values)
    panel.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_locator=NullLocator())


def _legend(figure: Figure, panel: Axes) -> None:
    handles, labels = panel.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="lower center", ncols=len(labels), columnspacing=0.8, fontsize=8
    )
