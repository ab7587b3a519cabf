"""Rolling a spec's models through history, each holding the weights that its scenarios favour."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from corrrisk.backtest.choice import Assignment, Choice, choose_block
from corrrisk.backtest.ledger import Ledger, StopLoss, keep_ledger
from corrrisk.backtest.mandate import Mandate, make_mandate
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.results import EVENT_COLUMNS
from corrrisk.backtest.scenario_file import join_parts
from corrrisk.backtest.workers import in_parallel
from corrrisk.data.panel import Panel
from corrrisk.errors import InputError
from corrrisk.spec.allocation import Baseline
from corrrisk.spec.schema import Spec


@dataclass(frozen=True, eq=False)
class Allocation:
    weights: pd.DataFrame
    """`date, model, asset, weight`. A row is set at its date's close, and held the day after."""
    returns: pd.DataFrame
    """`date, model`, the daily arrays of `Ledger`, and `rebalanced`."""
    events: pd.DataFrame
    """`EVENT_COLUMNS`, dated as the returns."""
    baselines: Mapping[str, Baseline]
    warnings: tuple[str, ...]
    scenario_file: Path | None


def run_allocation(
    spec: Spec, panel: Panel, jobs: int | None, progress: Progress, scratch: Path | None = None
) -> Allocation:
    """`scratch` is an empty folder, for the scenarios that are exported."""
    mandate = make_mandate(spec, panel)
    if mandate.exported and scratch is None:
        raise InputError("allocation.export writes a file, so name a results folder with `out`.")
    tasks = _assignments(spec, panel, mandate, scratch if mandate.exported else None)
    days = mandate.plan.days
    dates = panel.dates[days.start : days.stop]
    chosen = {(each.model, each.date): each for each in _choose(tasks, jobs, progress)}
    texts = dates.strftime("%Y-%m-%d")
    choices = {model: [chosen[model, date] for date in texts] for model in mandate.models}
    ledgers = _ledgers(spec, panel, days, choices)
    scenario_file = scratch / "scenarios.csv" if scratch and mandate.exported else None
    if scenario_file:
        join_parts(
            (task.export_to for task in tasks if task.export_to), panel.assets, scenario_file
        )
    events = [
        (date, model, note.kind, note.asset, note.reason, note.used)
        for model, own in choices.items()
        for date, choice in zip(dates, own, strict=True)
        for note in choice.notes
    ]
    ruins = (
        f"Model {model!r} lost everything on {texts[int(ledger.wealth.argmin())]}, and holds "
        "nothing after that. Its measures end there."
        for model, ledger in ledgers.items()
        if ledger.wealth[-1] == 0
    )
    return Allocation(
        weights=_weights(ledgers, panel.dates[days.start - 1 : days.stop - 1], panel.assets),
        returns=_returns(ledgers, dates, mandate),
        events=pd.DataFrame(events, columns=list(EVENT_COLUMNS)),
        baselines=mandate.baselines,
        warnings=(*mandate.warnings, *ruins),
        scenario_file=scenario_file,
    )


def _assignments(
    spec: Spec, panel: Panel, mandate: Mandate, scratch: Path | None
) -> list[Assignment]:
    rows = {date: row for row, date in enumerate(panel.dates.strftime("%Y-%m-%d"))}
    return [
        Assignment(
            block=block,
            first_row=rows[block.dates[0]],
            due=mandate.due[[rows[date] for date in block.dates]],
            settings=spec.allocation,
            bounds=mandate.bounds,
            baselines=mandate.baselines,
            exported=mandate.exported,
            export_to=scratch / f"{number}.part" if scratch else None,
        )
        for number, block in enumerate(mandate.plan.blocks)
    ]


def _choose(tasks: Sequence[Assignment], jobs: int | None, progress: Progress) -> list[Choice]:
    workers = min(jobs or joblib.cpu_count(), len(tasks))
    if workers > 1:  # Workers must not compile into one cache at the same time.
        progress.stage("Loading the kernels (a first run compiles them)")
        with threadpool_limits(1):
            for task in {task.block.models: task for task in reversed(tasks)}.values():
                choose_block(task.first_day())
    progress.start(sum(task.block.size for task in tasks))
    choices = []
    for index, found in in_parallel(choose_block, tasks, workers):
        choices += found
        progress.advance(tasks[index].block.size)
    return choices


def _ledgers(
    spec: Spec, panel: Panel, days: range, choices: Mapping[str, Sequence[Choice]]
) -> dict[str, Ledger]:
    returns, settings = panel.returns[days.start : days.stop], spec.allocation
    if spec.portfolio.returns == "log":
        returns = np.expm1(returns)
    stop, overnight = None, panel.measures is None or panel.measures.includes_overnight
    if settings.stop_loss and (bars := panel.bars):
        stop = StopLoss(settings.stop_loss, lambda day: bars.day(days[day]) - 1)
    return {
        model: keep_ledger([each.weights for each in own], returns, settings.costs, stop, overnight)
        for model, own in choices.items()
    }


def _weights(
    ledgers: Mapping[str, Ledger], eves: pd.DatetimeIndex, assets: Sequence[str]
) -> pd.DataFrame:
    keys: list[Iterable[Hashable]] = [list(ledgers), eves, assets]
    table = pd.MultiIndex.from_product(keys, names=["model", "date", "asset"]).to_frame(index=False)
    table["weight"] = np.ravel([ledger.weights for ledger in ledgers.values()])
    return table[["date", "model", "asset", "weight"]]


def _returns(
    ledgers: Mapping[str, Ledger], dates: pd.DatetimeIndex, mandate: Mandate
) -> pd.DataFrame:
    columns = ("gross", "stop_gain", "cost", "net", "wealth", "turnover")
    tables = (
        pd.DataFrame(
            {"date": dates, "model": model}
            | {column: getattr(ledger, column) for column in columns}
            | {"rebalanced": (mandate.due[mandate.plan.days] & ~np.isnan(ledger.net)).astype(int)}
            | {"stopped": ledger.stopped.astype(int), "stop_cost": ledger.stop_cost}
        )
        for model, ledger in ledgers.items()
    )
    return pd.concat(tables, ignore_index=True)
