"""Rolling a spec's models through history."""

from collections.abc import Sequence
from dataclasses import replace

from corrrisk.backtest.checks import check_plan
from corrrisk.backtest.plan import Block, make_plan
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.records import BlockResult
from corrrisk.backtest.results import Backtest, Work
from corrrisk.backtest.revisions import revisions
from corrrisk.backtest.store import Store, block_digest
from corrrisk.backtest.tables import tabulate
from corrrisk.backtest.workers import run_blocks
from corrrisk.data.panel import Panel
from corrrisk.spec.schema import Spec


def run_backtest(
    spec: Spec, panel: Panel, jobs: int | None, progress: Progress, store: Store | None = None
) -> Backtest:
    """`jobs` is the number of worker processes; None means one per core."""
    plan = make_plan(spec, panel)
    warnings = check_plan(spec, panel, plan)
    results, work = _complete(plan.blocks, jobs, progress, store)
    if store:
        store.clear_unused()
        warnings += revisions(store.folder, panel) + _troubles(store)
    return tabulate(spec, panel, plan, results, warnings, work)


def _complete(
    blocks: Sequence[Block], jobs: int | None, progress: Progress, store: Store | None
) -> tuple[list[BlockResult], Work]:
    """Every model's track through every block: from the store where it has one."""
    digests = [block_digest(block) if store else "" for block in blocks]
    results, pending = [], {}
    for index, block in enumerate(blocks):
        found = {m.name: store.load(digests[index], m) if store else None for m in block.models}
        results.append(BlockResult({name: track for name, track in found.items() if track}, 0.0))
        if missing := tuple(model for model in block.models if not found[model.name]):
            pending[index] = replace(block, models=missing)
    indices = list(pending)
    for position, result in run_blocks(list(pending.values()), jobs, progress):
        index = indices[position]
        results[index] = replace(result, tracks={**results[index].tracks, **result.tracks})
        for model in pending[index].models if store else ():
            assert store
            store.save(digests[index], model, result.tracks[model.name])
    computed = sum(block.size for block in pending.values())
    return results, Work(computed, sum(block.size for block in blocks) - computed)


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
