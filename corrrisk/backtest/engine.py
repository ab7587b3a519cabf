"""Rolling a spec's models through history."""

from corrrisk.backtest.checks import check_plan
from corrrisk.backtest.plan import make_plan
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.records import BlockResult
from corrrisk.backtest.results import Backtest
from corrrisk.backtest.tables import tabulate
from corrrisk.backtest.workers import compile_kernels, run_blocks
from corrrisk.data.panel import Panel
from corrrisk.spec.schema import Spec


def run_backtest(spec: Spec, panel: Panel, jobs: int | None, progress: Progress) -> Backtest:
    """`jobs` is the number of worker processes; None means one per core."""
    plan = make_plan(spec, panel)
    warnings = check_plan(spec, panel, plan)
    if jobs != 1 and len(plan.blocks) > 1:
        progress.stage("Loading the kernels (a first run compiles them)")
        compile_kernels(plan.blocks)
    sizes = [len(block.dates) * len(block.models) for block in plan.blocks]
    progress.start(sum(sizes))
    results: dict[int, BlockResult] = {}
    for index, result in run_blocks(plan.blocks, jobs):
        results[index] = result
        progress.advance(sizes[index])
    first_date = f"{panel.dates[plan.days.start]:%Y-%m-%d}"
    return tabulate(spec, [results[index] for index in sorted(results)], first_date, warnings)
