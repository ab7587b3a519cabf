"""Cutting the forecast days into blocks.

Blocks are counted from the first forecast day and have a fixed length, and a warm start never
crosses their edge. So a forecast is the same whoever computes its block, and whenever.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, starmap

import numpy as np
import pandas as pd

from corrrisk.backtest.positions import Positions, make_positions
from corrrisk.data.measures import Measures
from corrrisk.data.panel import Panel
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, Ints
from corrrisk.spec.models import SHORTEST_WINDOW, Model, Schedule
from corrrisk.spec.risk import RiskSettings
from corrrisk.spec.schema import Spec

BLOCK_DAYS = 50
"""Rounded up to whole refit periods. Changing it changes results in their last digits."""
FIRST_EXPANDING_WINDOW = 250
TOMORROW = "next day"
"""Stands for the date after the data's last, which no calendar here could tell."""


@dataclass(frozen=True, eq=False)
class Block:
    """All that is needed to forecast some consecutive days with models on one schedule."""

    models: tuple[Model, ...]
    schedule: Schedule
    seed: int
    risk: RiskSettings
    compounded: bool
    """Whether returns are simple ones."""
    assets: tuple[str, ...]
    returns: Floats
    """(rows, assets): from the first day's window to the last day's eve."""
    listed: Ints
    """(assets,): the first of those rows that is each asset's own."""
    eve: str
    dates: tuple[str, ...]
    """The days to forecast. The arrays below have a row for each."""
    weights: Floats
    members: Bools
    realized: Floats
    """(days, horizons): the portfolio's return; NaN where it is not yet known."""
    measures: Measures | None = None
    """Of the rows of `returns`, if the data are intraday bars."""

    @property
    def lead(self) -> int:
        """The rows before the first forecast day."""
        return len(self.returns) - len(self.dates) + 1

    @property
    def size(self) -> int:
        """Its days, counted once for each model."""
        return len(self.dates) * len(self.models)

    def first_day(self) -> "Block":
        daily = {key: getattr(self, key)[:1] for key in ("dates", "weights", "members", "realized")}
        measures = None if self.measures is None else self.measures.rows(0, self.lead)
        return replace(self, returns=self.returns[: self.lead], measures=measures, **daily)


@dataclass(frozen=True, eq=False)
class Plan:
    days: range
    """The rows of the panel that every model forecasts."""
    positions: Positions
    blocks: tuple[Block, ...]
    start: str
    """`backtest.start`, or empty. Earlier days are forecast only for a blend to learn from."""

    def first_block(self, model: Model) -> Block:
        """The model's first, from the start on."""
        return next(b for b in self.blocks if model in b.models and b.dates[0] >= self.start)


def make_plan(spec: Spec, panel: Panel) -> Plan:
    """The plan of a backtest."""
    positions = make_positions(spec, panel)
    stop = len(panel.dates)
    if spec.backtest.end:
        stop = int(panel.dates.searchsorted(pd.Timestamp(spec.backtest.end), "right"))
    days = range(_first_day(spec, panel, positions, stop), stop)
    if (left := len(panel.dates) - days.start) < spec.risk.horizons[-1]:
        raise InputError(
            f"risk.horizons: only {left} rows follow the first forecast, so none over "
            f"{spec.risk.horizons[-1]} days can be judged. Start earlier, or shorten the horizon."
        )
    return _plan(spec, panel, positions, days)


def plan_tomorrow(spec: Spec, panel: Panel) -> Plan:
    """The day after the data, within the very block that a later backtest will have it in."""
    positions, row = make_positions(spec, panel), len(panel.dates)
    _first_day(spec, panel, positions, row + 1)
    return _plan(spec, panel, positions, range(row, row + 1))


def _plan(spec: Spec, panel: Panel, positions: Positions, days: range) -> Plan:
    blocks = tuple(_blocks(spec, panel, positions, days))
    return Plan(days, positions, blocks, str(spec.backtest.start or ""))


def window_start(schedule: Schedule, row: int) -> int:
    """The first row of the window from which `row` is forecast."""
    return 0 if schedule.window == "expanding" else row - schedule.window


def over_days(returns: Floats, horizon: int, compounded: bool) -> Floats:
    """The return of each run of `horizon` rows, dated by its first."""
    runs = max(len(returns) - horizon + 1, 0)
    total = returns[:runs]
    for day in range(1, horizon):
        later = returns[day : day + runs]
        total = total + (1 + total) * later if compounded else total + later
    return total


def _origin(spec: Spec, panel: Panel, positions: Positions, schedule: Schedule) -> int:
    """The row from which a schedule's blocks are counted.

    With no `start`, another model's longer window may delay the first day that is reported.
    Counting from the schedule's own first day keeps that from moving its blocks.
    """
    if spec.backtest.start:
        return int(panel.dates.searchsorted(pd.Timestamp(spec.backtest.start)))
    return _earliest(positions, schedule)


def _earliest(positions: Positions, schedule: Schedule) -> int:
    window = FIRST_EXPANDING_WINDOW if schedule.window == "expanding" else schedule.window
    return max(window, positions.first_held)


def _spans(schedule: Schedule, earliest: int, origin: int, stop: int) -> Iterator[slice]:
    """The rows of each block. They are counted from the origin, backwards as well."""
    length = schedule.refit_every * -(-BLOCK_DAYS // schedule.refit_every)
    edges = {min(earliest, origin), *range(origin, earliest, -length), *range(origin, stop, length)}
    return starmap(slice, pairwise([*sorted(edges), stop]))


def _blocks(spec: Spec, panel: Panel, positions: Positions, days: range) -> Iterator[Block]:
    models = spec.resolved_models()
    dates = [*panel.dates.strftime("%Y-%m-%d"), TOMORROW]
    compounded, measures = spec.portfolio.returns == "simple", panel.measures
    realized = np.full((len(dates), len(spec.risk.horizons)), np.nan)
    for column, horizon in enumerate(spec.risk.horizons):
        outcomes = over_days(panel.returns, horizon, compounded)
        known = slice(len(outcomes))
        realized[known, column] = (positions.weights[known] * outcomes).sum(axis=1)
    for schedule in dict.fromkeys(model.schedule for model in models):
        origin = _origin(spec, panel, positions, schedule)
        group = [model for model in models if model.schedule == schedule]
        for own in _spans(schedule, _earliest(positions, schedule), origin, days.stop):
            first, top = own.start, window_start(schedule, own.start)
            wanted = tuple(
                model
                for model in group
                if own.stop > days.start - model.lookback(spec.risk.horizons[-1])
                and (first >= origin or first - top >= model.minimum_rows(len(panel.assets))[0])
            )
            if not wanted:
                continue
            yield Block(
                models=wanted,
                schedule=schedule,
                seed=spec.seed,
                risk=spec.risk,
                compounded=compounded,
                assets=panel.assets,
                returns=panel.returns[top : own.stop - 1],
                listed=np.clip(positions.listed - top, 0, own.stop - top),
                eve=dates[first - 1],
                dates=tuple(dates[own]),
                weights=positions.weights[own],
                members=positions.members[own],
                realized=realized[own],
                measures=None if measures is None else measures.rows(top, own.stop - 1),
            )


def _first_day(spec: Spec, panel: Panel, positions: Positions, stop: int) -> int:
    """The first row that every model can forecast, or the reason why there is none."""
    dates, start, end = panel.dates, spec.backtest.start, spec.backtest.end
    span = f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
    origins = {m: _origin(spec, panel, positions, m.schedule) for m in spec.resolved_models()}
    latest = max(origins, key=origins.__getitem__)
    first = origins[latest]
    if start and first >= stop:
        raise InputError(
            f"backtest.start: the data ({span}) has no day from {start} to {end or 'its end'}. "
            "Choose dates within it."
        )
    if first >= stop and first > positions.first_held:
        until = f" up to backtest.end ({end})" if stop < len(dates) else ""
        raise InputError(
            f"backtest.window: model {latest.name!r} needs {first} rows of history and a day to "
            f"forecast, but the data ({span}) has {min(stop, len(dates))} rows of returns{until}. "
            "Shorten the window, or supply more data."
        )
    for model in origins:
        window = SHORTEST_WINDOW if model.schedule.window == "expanding" else model.schedule.window
        if window > first:
            later = f", or start on {dates[window]:%Y-%m-%d}" if window < len(dates) else ""
            raise InputError(
                f"backtest.window: model {model.name!r} needs {window} rows of history, but only "
                f"{first} of the data's {len(dates)} rows of returns lie before backtest.start "
                f"({start}). Shorten the window{later}."
            )
    if (held := positions.first_held) > min(first, stop - 1):
        when = f"until {dates[held]:%Y-%m-%d}" if held < len(dates) else "within the data"
        raise InputError(
            f"backtest: nothing is held {when}, as the weights begin later or their assets lack "
            "history. Choose later dates, date the weights earlier, or lower portfolio.min_history."
        )
    return first
