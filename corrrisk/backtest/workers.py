"""Running blocks on this machine's cores."""

import os
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import TypeVar

import joblib
from threadpoolctl import threadpool_limits

from corrrisk.backtest.block import run_together
from corrrisk.backtest.cluster import Cluster
from corrrisk.backtest.plan import Block
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.records import BlockResult
from corrrisk.backtest.watchdog import follow_parent
from corrrisk.errors import RunError
from corrrisk.numerics.compiling import when_compiling

Workers = int | str | None
"""A number of local processes, the address of a Dask scheduler, or one process per core."""
Task = TypeVar("Task")
Result = TypeVar("Result")


def run_blocks(
    blocks: Sequence[Block], jobs: Workers, progress: Progress
) -> Iterator[tuple[int, BlockResult]]:
    """Each block's index and result, as they finish."""
    with when_compiling(lambda: progress.stage("Compiling kernels, which later runs will reuse")):
        yield from _run_blocks(blocks, jobs, progress)


def _run_blocks(
    blocks: Sequence[Block], jobs: Workers, progress: Progress
) -> Iterator[tuple[int, BlockResult]]:
    spans: dict[Hashable, list[int]] = {}
    for index, block in enumerate(blocks):
        spans.setdefault((block.schedule, block.dates), []).append(index)
    tasks = [[blocks[index] for index in indices] for indices in spans.values()]
    places = list(spans.values())
    if isinstance(jobs, str):
        finished = Cluster(jobs).run(tasks) if tasks else iter(())
    else:
        workers = min(jobs or joblib.cpu_count(), len(tasks))
        if workers > 1:
            with _pool(workers) as pool:
                starting = pool(joblib.delayed(_start_up)() for _ in range(workers))
                _compile_kernels(blocks)
                list(starting)
        finished = in_parallel(run_together, tasks, workers)
    progress.start(sum(block.size for block in blocks))
    for task, results in finished:
        yield from zip(places[task], results, strict=True)
        progress.advance(sum(block.size for block in tasks[task]))


def in_parallel(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Iterator[tuple[int, Result]]:
    """Each task's index and result, as they finish. Workers end when this process does.

    Linear algebra keeps to one thread, as its sums would otherwise depend on the thread count.
    """
    if workers <= 1:
        with threadpool_limits(1):
            yield from enumerate(map(work, tasks))
        return
    with _pool(workers) as pool:
        yield from pool(joblib.delayed(_numbered)(work, *task) for task in enumerate(tasks))


@contextmanager
def _pool(workers: int) -> Iterator[joblib.Parallel]:
    """joblib keeps the processes from one pool for the next."""
    start = {"initializer": follow_parent, "initargs": (os.getpid(),)}
    # Between tasks, joblib replaces a worker that has grown or idled. No work is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning, "joblib")
    try:
        with joblib.parallel_config("loky", inner_max_num_threads=1, max_nbytes=None, **start):
            yield joblib.Parallel(workers, batch_size=1, return_as="generator_unordered")
    except BrokenExecutor as error:
        raise RunError(
            "A worker process was killed, perhaps for lack of memory. No results were changed. "
            "Run again, with a smaller --jobs if memory is short."
        ) from error


def _start_up() -> None:
    """To receive this task a worker must import the engine, which takes it seconds."""


def _compile_kernels(blocks: Sequence[Block]) -> None:
    """Forecast one day of each set of models here, so that workers find the kernels on disk.

    Several processes that compile into one cache at the same time have been known to crash.
    """
    with threadpool_limits(1):
        for block in {block.models: block for block in reversed(blocks)}.values():
            run_together([block.first_day()])


def _numbered(work: Callable[[Task], Result], index: int, task: Task) -> tuple[int, Result]:
    # The pool's own limit is lost if another library has changed how loky starts processes.
    with threadpool_limits(1):
        return index, work(task)
