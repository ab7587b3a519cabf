"""`corrrisk.allocate`, for Python callers and for the command line."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from time import perf_counter

import pandas as pd

from corrrisk.api import prepared
from corrrisk.backtest.allocation import run_allocation
from corrrisk.backtest.mandate import check_allocation
from corrrisk.backtest.progress import Progress, Silent
from corrrisk.data.panel import load_panel
from corrrisk.evaluation.performance import summarise, summarise_periods
from corrrisk.numerics.caches import house_matplotlib
from corrrisk.report.allocation import allocation_contents
from corrrisk.report.allocation_results import PATTERNS, AllocationResults, allocation_record
from corrrisk.report.folder import claim
from corrrisk.spec.load import SpecSource
from corrrisk.spec.schema import Spec


def allocate(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: int | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> AllocationResults:
    """See `corrrisk.allocate`."""
    spec, progress = prepared(spec, overrides, data, jobs), progress or Silent()
    check_allocation(spec)
    if out is None:
        return _run(spec, data, jobs, progress, None)[0]
    house_matplotlib()
    optional = {"scenarios.csv": spec.allocation.export, "periods.csv": spec.evaluation.periods}
    patterns = [*PATTERNS, *(file for file, wanted in optional.items() if wanted)]
    with claim(Path(out), patterns, command="allocate") as held, _scratch(held.work) as scratch:
        results, scenario_file = _run(spec, data, jobs, progress, scratch)
        progress.stage("Writing results")
        held.publish(allocation_contents(results, scenario_file))
    return results


def _run(
    spec: Spec,
    data: pd.DataFrame | None,
    jobs: int | None,
    progress: Progress,
    scratch: Path | None,
) -> tuple[AllocationResults, Path | None]:
    started = perf_counter()
    panel = load_panel(spec.data, spec.portfolio.returns, data, scratch.parent if scratch else None)
    found = run_allocation(spec, panel, jobs, progress, scratch)
    level = spec.allocation.level
    summary = summarise(found.returns, found.events, level)
    periods = summarise_periods(found.returns, found.events, level, spec.evaluation.periods)
    record = allocation_record(spec.resolved(), panel, found, periods, perf_counter() - started)
    results = AllocationResults(
        record, summary, found.weights, found.returns, found.events, periods
    )
    return results, found.scenario_file


@contextmanager
def _scratch(work: Path) -> Iterator[Path]:
    """An empty folder on the results' own disk. What a killed run left there goes first."""
    folder = work / "scenarios"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):  # It may hold stored work, such as the measures of bars.
            work.rmdir()
