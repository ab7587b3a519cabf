"""Running blocks on this machine's cores."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager

import joblib
from threadpoolctl import threadpool_limits

from corrrisk.backtest.block import run_block
from corrrisk.backtest.plan import Block
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.records import BlockResult
from corrrisk.backtest.watchdog import follow_parent
from corrrisk.errors import RunError


def run_blocks(
    blocks: Sequence[Block], jobs: int | None, progress: Progress
) -> Iterator[tuple[int, BlockResult]]:
    """Each block's index and result, as they finish."""
    workers = min(jobs or joblib.cpu_count(), len(blocks))
    if workers > 1:
        progress.stage("Loading the kernels (a first run compiles them)")
        _compile_kernels(blocks)
    progress.start(sum(block.size for block in blocks))
    for index, result in _run(blocks, workers):
        yield index, result
        progress.advance(blocks[index].size)


def worker_settings() -> AbstractContextManager[object]:
    """Within this, joblib's workers keep to one thread each, and end when this process does."""
    settings: AbstractContextManager[object] = joblib.parallel_config(
        "loky",
        inner_max_num_threads=1,
        max_nbytes=None,
        initializer=follow_parent,
        initargs=(os.getpid(),),
    )
    return settings


def _run(blocks: Sequence[Block], workers: int) -> Iterator[tuple[int, BlockResult]]:
    """Linear algebra keeps to one thread, as its sums would otherwise depend on the count."""
    if workers <= 1:
        with threadpool_limits(1):
            yield from map(_numbered, range(len(blocks)), blocks)
        return
    try:
        with worker_settings():
            pool = joblib.Parallel(workers, batch_size=1, return_as="generator_unordered")
            yield from pool(joblib.delayed(_numbered)(*task) for task in enumerate(blocks))
    except BrokenExecutor as error:
        raise RunError(
            "A worker process was killed, perhaps for lack of memory. No results were changed. "
            "Run again, with a smaller --jobs if memory is short."
        ) from error


def _compile_kernels(blocks: Sequence[Block]) -> None:
    """Forecast one day of each schedule here, so that workers find the kernels on disk.

    Several processes that compile into one cache at the same time have been known to crash.
    """
    with threadpool_limits(1):
        for block in {block.schedule: block for block in reversed(blocks)}.values():
            run_block(block.first_day())


def _numbered(index: int, block: Block) -> tuple[int, BlockResult]:
    return index, run_block(block)
