"""The pictures of an allocation: wealth, and each model's weights."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from corrrisk.evaluation.performance import drawdowns
from corrrisk.report.allocation_results import AllocationResults
from corrrisk.report.names import printable, short_label
from corrrisk.report.study_plots import Picture
from corrrisk.report.style import GREY, INCHES_WIDE, INK, PALETTE

_MOST_MODELS = 12
_MOST_ASSETS = 18
_BASELINE_LINES = {"equal": (INK, "-"), "historical": (INK, ":"), "bootstrap": (GREY, "-")}
_GREYS = (14, 15)
"""The places in Matplotlib's `tab20` that would look like the other assets."""


def pictures(results: AllocationResults) -> Iterator[Picture]:
    baselines = results.run["baselines"]
    own = [model for model in results.summary["model"] if model not in baselines]
    shown = [*own[:_MOST_MODELS], *baselines]
    rest = f" Of {len(own)} models, the first {_MOST_MODELS}." * (len(own) > _MOST_MODELS)
    caption = f"Wealth after costs, and its fall from the highest so far.{rest}"
    yield Picture("wealth", caption, _wealth_figure(results, shown))
    weights = results.weights[results.weights["model"].isin(shown)]
    sizes = weights["weight"].abs().groupby(weights["asset"]).mean()
    named = sorted(sizes.nlargest(_MOST_ASSETS).index)
    for number, (model, rows) in enumerate(weights.groupby("model", sort=False), 1):
        if baselines.get(model) != "equal":
            table = rows.pivot(index="date", columns="asset", values="weight")
            figure = _weights_figure(table, named, short_label(model))
            yield Picture(f"weights-{number}", f"The weights of {printable(str(model))}.", figure)


def _wealth_figure(results: AllocationResults, models: list[str]) -> Figure:
    figure = Figure((INCHES_WIDE, 5.2), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    for number, model in enumerate(models):
        days = results.returns[results.returns["model"] == model]
        dates = [results.weights["date"].iloc[0], *days["date"]]
        wealth = np.array([1.0, *days["wealth"]])
        own = PALETTE[number % len(PALETTE)], "-" if number < len(PALETTE) else "--"
        colour, dashes = _BASELINE_LINES.get(results.run["baselines"].get(model), own)
        above.plot(dates, wealth, color=colour, linestyle=dashes, linewidth=1.1)
        below.plot(dates, -drawdowns(wealth), color=colour, linestyle=dashes, linewidth=0.9)
    above.set_title("Wealth")
    below.set_title("Drawdown")
    above.grid(axis="y")
    below.grid(axis="y")
    _label_axes(below)
    figure.legend(above.lines, map(short_label, models), loc="outside right upper")
    return figure


def _weights_figure(weights: pd.DataFrame, named: list[str], title: str) -> Figure:
    """Long positions are stacked upward, and short ones downward."""
    figure = Figure((INCHES_WIDE, 2.8), layout="constrained")
    panel, labels = figure.subplots(), list(map(short_label, named))
    places = [place for place in (*range(0, 20, 2), *range(1, 20, 2)) if place not in _GREYS]
    colours = [*colormaps["tab20"](places)[: len(named)], GREY]
    dates = [*weights.index, weights.index[-1] + pd.offsets.Day()]
    for side in (weights.clip(lower=0), weights.clip(upper=0)):
        layers = np.vstack([side[named].T, side.drop(columns=named).sum(axis=1)])
        layers = np.hstack([layers, layers[:, -1:]])
        bands = panel.stackplot(dates, layers, colors=colours, step="post", linewidth=0)
    if len(named) < weights.shape[1]:
        labels.append("others")
    panel.set_title(title)
    panel.margins(0)
    _label_axes(panel)
    figure.legend(bands[: len(labels)], labels, loc="outside right upper", ncols=2, fontsize=8)
    return figure


def _label_axes(panel: Axes) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=10)  # type: ignore[no-untyped-call]
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    panel.yaxis.set_major_formatter(PercentFormatter(1))
