"""The breach timeline and the traffic lights: a strip per model, as SVG paths for the page."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrrisk.data.forecast_days import is_missing
from corrrisk.numerics.arrays import Floats
from corrrisk.report.names import level_label, short_label
from corrrisk.report.results import Results
from corrrisk.report.scales import Scale, date_scale, day_numbers
from corrrisk.report.selection import by_case, by_model, ranked
from corrrisk.report.words import counted

# The page gives each strip the view box 0 0 1000 10.
_WIDTH, _HEIGHT = 1000, 10
_LOW_MARK = 4
_ZONE_HEIGHTS = {"green": 2, "yellow": 6, "red": _HEIGHT}
_MOST_TICKS = 9


@dataclass(frozen=True)
class Shape:
    kind: str
    """A class of the stylesheet."""
    path: str


@dataclass(frozen=True)
class Strip:
    model: str
    shapes: tuple[Shape, ...]
    note: str


@dataclass(frozen=True)
class Chart:
    title: str
    strips: tuple[Strip, ...]
    ticks: tuple[tuple[float, str], ...]
    """The labels of the time axis, each with its place in percent."""


def breach_charts(results: Results) -> Iterator[Chart]:
    """One per horizon."""
    cases = list(by_case(results, results.forecasts))
    for horizon in sorted({case.horizon for case, _ in cases}):
        days = ranked(results, pd.concat(rows for case, rows in cases if case.horizon == horizon))
        scale = date_scale(days["date"], _MOST_TICKS)
        strips = [_breach_strip(model, rows, scale) for model, rows in by_model(days)]
        yield _chart(f"Breaches of the {horizon}-day VaR", strips, scale)


def traffic_charts(results: Results) -> Iterator[Chart]:
    """One, if any model has traffic lights. It has the time axis of the breaches."""
    if not results.traffic_light.empty:
        scale = date_scale(results.forecasts["date"], _MOST_TICKS)
        models = by_model(ranked(results, results.traffic_light))
        strips = [_traffic_strip(model, rows, scale) for model, rows in models]
        yield _chart("Zone of the 1-day VaR at 99%", strips, scale)


def _breach_strip(model: str, days: pd.DataFrame, scale: Scale) -> Strip:
    places, level = _places(days, scale), days["level"].max()
    breached, highest = days["breach"].to_numpy() == 1, days["level"].to_numpy() == level
    shapes = (
        Shape("span", f"M{places.min():.1f} {_HEIGHT}H{places.max():.1f}"),
        Shape("lower", _marks(places[breached & ~highest], _LOW_MARK)),
        Shape("missing", _marks(places[is_missing(days["realized"], days["var"])], _HEIGHT)),
        Shape("breach", _marks(places[breached & highest], _HEIGHT)),
    )
    count = counted(int((breached & highest).sum()), "breach")
    return Strip(short_label(model), shapes, f"{count} at {level_label(level)}")


def _marks(places: Floats, height: int) -> str:
    return "".join(f"M{place:.1f} {_HEIGHT}v-{height}" for place in np.unique(places))


def _traffic_strip(model: str, days: pd.DataFrame, scale: Scale) -> Strip:
    places, zones = _places(days, scale), days["zone"].to_numpy()
    starts = np.flatnonzero(np.append(True, zones[1:] != zones[:-1]))
    ends = np.append(places[starts[1:]], places[-1] + 1)
    shapes = tuple(
        Shape(zone, f"M{start:.1f} {_HEIGHT}v-{_ZONE_HEIGHTS[zone]}H{end:.1f}V{_HEIGHT}z")
        for zone, start, end in zip(zones[starts], places[starts], ends, strict=True)
    )
    count = counted(int(days["breaches_250"].iloc[-1]), "exception")
    return Strip(short_label(model), shapes, f"{zones[-1]}: {count}")


def _places(days: pd.DataFrame, scale: Scale) -> Floats:
    return _WIDTH * scale.share(day_numbers(days["date"]))


def _chart(title: str, strips: list[Strip], scale: Scale) -> Chart:
    ticks = tuple((round(100 * float(scale.share(day)), 2), label) for day, label in scale.ticks)
    return Chart(title, tuple(strips), ticks)
