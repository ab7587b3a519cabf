"""Rolling a spec's models through history."""

from collections.abc import Sequence
from dataclasses import replace

from corrrisk.backtest.checks import check_plan
from corrrisk.backtest.memory import affordable_workers
from corrrisk.backtest.plan import TOMORROW, Block, make_plan
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.records import BlockResult
from corrrisk.backtest.results import Backtest, Work
from corrrisk.backtest.revisions import revisions
from corrrisk.backtest.store import Store, block_digest
from corrrisk.backtest.tables import tabulate
from corrrisk.backtest.workers import Workers, run_blocks
from corrrisk.data.panel import Panel
from corrrisk.spec.schema import Spec
from corrrisk.warning_codes import coded


def run_backtest(
    spec: Spec, panel: Panel, jobs: Workers, progress: Progress, store: Store | None = None
) -> Backtest:
    return run_backtests([(spec, store)], panel, jobs, progress)[0]


def run_backtests(
    books: Sequence[tuple[Spec, Store | None]], panel: Panel, jobs: Workers, progress: Progress
) -> list[Backtest]:
    """Specs that differ in their portfolio alone, and so can share their fits."""
    plans = [make_plan(spec, panel) for spec, _ in books]
    doubts = [check_plan(spec, panel, plan) for (spec, _), plan in zip(books, plans, strict=True)]
    tasks = [
        [Task(block, store) for block in plan.blocks]
        for (_, store), plan in zip(books, plans, strict=True)
    ]
    crowding = complete([task for own in tasks for task in own], jobs, progress)
    backtests = []
    for (spec, store), plan, warnings, own in zip(books, plans, doubts, tasks, strict=True):
        warnings += crowding
        if store:
            store.clear_unused()
            warnings += revisions(store.folder, panel, plan) + coded("machine", _troubles(store))
        computed = sum(task.missing.size for task in own)
        work = Work(computed, sum(block.size for block in plan.blocks) - computed)
        backtests.append(tabulate(spec, panel, plan, [task.result for task in own], warnings, work))
    return backtests


class Task:
    """A block's result so far, and the models that the store has no track for."""

    def __init__(self, block: Block, store: Store | None) -> None:
        # The day after the data has contributions, which are not kept.
        self._store = store if block.dates[-1] != TOMORROW else None
        self._digest = block_digest(block) if self._store else ""
        stored = (
            {m.name: self._store.load(self._digest, m) for m in block.models} if self._store else {}
        )
        self.result = BlockResult({name: track for name, track in stored.items() if track}, 0.0)
        wanted = tuple(model for model in block.models if model.name not in self.result.tracks)
        self.missing = replace(block, models=wanted)

    def finish(self, result: BlockResult) -> None:
        self.result = replace(result, tracks={**self.result.tracks, **result.tracks})
        if self._store:
            for model in self.missing.models:
                self._store.save(self._digest, model, result.tracks[model.name])


def complete(tasks: Sequence[Task], jobs: Workers, progress: Progress) -> tuple[str, ...]:
    """Compute what is missing. Returns a warning if memory allowed fewer workers than cores."""
    pending = [task for task in tasks if task.missing.models]
    blocks = [task.missing for task in pending]
    jobs, warnings = affordable_workers(blocks, jobs)
    for warning in warnings:
        progress.stage(warning)
    for index, result in run_blocks(blocks, jobs, progress):
        pending[index].finish(result)
    return coded("machine", warnings)


def _troubles(store: Store) -> tuple[str, ...]:
    troubles = []
    if store.damaged:
        troubles.append(f"Stored work was damaged in {store.damaged} place(s), and was redone.")
    if store.failure:
        troubles.append(
            f"Work could not be stored in {store.folder} ({store.failure.strerror}), so the next "
            "run will repeat it."
        )
    return tuple(troubles)
