"""The forecast for the day after the data ends."""

from dataclasses import dataclass

import pandas as pd

from corrrisk.backtest.blends import whole_tracks
from corrrisk.backtest.checks import check_plan
from corrrisk.backtest.engine import Task, complete
from corrrisk.backtest.plan import plan_tomorrow
from corrrisk.backtest.plausibility import implausible
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.results import EVENT_COLUMNS
from corrrisk.backtest.revisions import revisions
from corrrisk.backtest.store import Store
from corrrisk.backtest.tables import with_money
from corrrisk.backtest.workers import Workers
from corrrisk.data.panel import Panel
from corrrisk.spec.schema import Spec

_KEYS = ["as_of", "model", "horizon", "level"]


@dataclass(frozen=True, eq=False)
class Tomorrow:
    forecast: pd.DataFrame
    """`as_of, model, horizon, level, var, es, mean, sigma`, then in money if there is a value."""
    contributions: pd.DataFrame
    """`as_of, model, horizon, level, asset, weight, var, es`, likewise. They sum to the above."""
    events: pd.DataFrame
    """The fallbacks and repairs behind this forecast, dated `as_of`."""
    warnings: tuple[str, ...]


def run_tomorrow(
    spec: Spec, panel: Panel, jobs: Workers, progress: Progress, store: Store | None = None
) -> Tomorrow:
    """Replays tomorrow's block from its first day, so that a later backtest agrees to the bit.

    A model that learns from its own record needs the blocks of its memory too, which are stored.
    """
    plan = plan_tomorrow(spec, panel)
    warnings = panel.warnings + check_plan(spec, panel, plan)
    tasks = [Task(block, store) for block in plan.blocks]
    warnings += complete(tasks, jobs, progress)
    tracks = whole_tracks(spec, [task.result for task in tasks])
    if store:
        store.clear_unused()
        warnings += revisions(store.folder, panel, plan)
    as_of, levels = panel.dates[-1], spec.risk.levels
    weights = dict(zip(panel.assets, plan.positions.weights[-1], strict=True))
    latest = {m.name: tracks[m.name].forecasts[-len(spec.risk.horizons) :] for m in spec.outputs()}
    warnings += implausible(latest, spec.risk, panel, plan)
    totals, parts, events = [], [], []
    for model in spec.outputs():
        track = tracks[model.name]
        for last in latest[model.name]:
            for column, level in enumerate(levels):
                keys = (as_of, model.name, last.horizon, level)
                totals.append((*keys, last.var[column], last.es[column], last.mean, last.sigma))
                parts += [
                    (*keys, asset, weight, *track.contributions.get((*keys[2:], asset), (0.0, 0.0)))
                    for asset, weight in weights.items()
                ]
            events += [(as_of, model.name, n.kind, n.asset, n.reason, n.used) for n in last.notes]
    value = None if plan.positions.values is None else plan.positions.values[-1]
    return Tomorrow(
        with_money(pd.DataFrame(totals, columns=[*_KEYS, "var", "es", "mean", "sigma"]), value),
        with_money(pd.DataFrame(parts, columns=[*_KEYS, "asset", "weight", "var", "es"]), value),
        pd.DataFrame(events, columns=list(EVENT_COLUMNS)),
        warnings,
    )
