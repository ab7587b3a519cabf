"""Cutting the forecast days into blocks.

Blocks are counted from the first forecast day and have a fixed length, and a warm start never
crosses their edge. So a forecast is the same whoever computes its block, and whenever.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from corrrisk.data.panel import Panel
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats
from corrrisk.spec.models import SHORTEST_WINDOW, Model, Schedule
from corrrisk.spec.schema import Spec

BLOCK_DAYS = 50
"""Rounded up to whole refit periods. Changing it changes results in their last digits."""
FIRST_EXPANDING_WINDOW = 250


@dataclass(frozen=True, eq=False)
class Block:
    """All that is needed to forecast some consecutive days with models on one schedule."""

    models: tuple[Model, ...]
    schedule: Schedule
    seed: int
    levels: Floats
    assets: tuple[str, ...]
    weights: Floats
    returns: Floats
    """(rows, assets): the first day's window, then the days to forecast."""
    eve: str
    dates: tuple[str, ...]
    """The days to forecast."""

    @property
    def lead(self) -> int:
        """The rows before the first forecast day."""
        return len(self.returns) - len(self.dates)

    def first_day(self) -> "Block":
        return replace(self, returns=self.returns[: self.lead + 1], dates=self.dates[:1])


@dataclass(frozen=True, eq=False)
class Plan:
    days: range
    """The rows of the panel that every model forecasts."""
    weights: Floats
    blocks: tuple[Block, ...]


def make_plan(spec: Spec, panel: Panel) -> Plan:
    models = spec.resolved_models()
    days = _forecast_days(spec, panel, models)
    weights, levels = spec.portfolio.weight_vector(panel.assets), np.array(spec.risk.levels)
    blocks = []
    for schedule in dict.fromkeys(model.schedule for model in models):
        group = tuple(model for model in models if model.schedule == schedule)
        # With no `start`, another model's longer window may delay the first day. Counting from
        # this schedule's own first day keeps that from moving its blocks.
        origin = days.start if spec.backtest.start else _full_window(schedule.window)
        for first, stop in _cut(origin, days, schedule.refit_every):
            returns = panel.returns[window_start(schedule, first) : stop]
            eve, *dates = panel.dates[first - 1 : stop].strftime("%Y-%m-%d")
            shared = (group, schedule, spec.seed, levels, panel.assets, weights)
            blocks.append(Block(*shared, returns, eve, tuple(dates)))
    return Plan(days, weights, tuple(blocks))


def window_start(schedule: Schedule, row: int) -> int:
    """The first row of the window from which `row` is forecast."""
    return 0 if schedule.window == "expanding" else row - schedule.window


def _full_window(window: int | Literal["expanding"]) -> int:
    return FIRST_EXPANDING_WINDOW if window == "expanding" else window


def _cut(origin: int, days: range, refit_every: int) -> Iterator[tuple[int, int]]:
    length = refit_every * -(-BLOCK_DAYS // refit_every)
    for first in range(days.start - (days.start - origin) % length, days.stop, length):
        yield first, min(first + length, days.stop)


def _forecast_days(spec: Spec, panel: Panel, models: tuple[Model, ...]) -> range:
    dates, start, end = panel.dates, spec.backtest.start, spec.backtest.end
    span = f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
    stop = int(dates.searchsorted(pd.Timestamp(end), "right")) if end else len(dates)
    longest = max(models, key=lambda model: _full_window(model.schedule.window))
    if start is None:
        first = _full_window(longest.schedule.window)
        if first >= stop:
            until = f" up to backtest.end ({end})" if stop < len(dates) else ""
            raise InputError(
                f"backtest.window: model {longest.name!r} needs {first} rows of history and a "
                f"day to forecast, but the data ({span}) has {stop} rows of returns{until}. "
                "Shorten the window, or supply more data."
            )
        return range(first, stop)
    first = int(dates.searchsorted(pd.Timestamp(start)))
    if first >= stop:
        raise InputError(
            f"backtest.start: the data ({span}) has no day from {start} to {end or 'its end'}. "
            "Choose dates within it."
        )
    for model in models:
        window = SHORTEST_WINDOW if model.schedule.window == "expanding" else model.schedule.window
        if window > first:
            later = f", or start on {dates[window]:%Y-%m-%d}" if window < len(dates) else ""
            raise InputError(
                f"backtest.window: model {model.name!r} needs {window} rows of history, but only "
                f"{first} of the data's {len(dates)} rows of returns lie before backtest.start "
                f"({start}). Shorten the window{later}."
            )
    return range(first, stop)
