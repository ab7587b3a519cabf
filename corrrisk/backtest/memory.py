"""Whether a run fits in memory, and with how many workers. The models state their own needs."""

import os
import sys
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

import joblib

from corrrisk.backtest.plan import Block
from corrrisk.backtest.workers import Workers
from corrrisk.dependence.base import CorrelationModel
from corrrisk.dependence.footprint import DOUBLE, Footprint
from corrrisk.errors import InputError

_GIB = 2**30
_PROCESS = 0.3 * _GIB
"""Python with the libraries and kernels loaded."""
_MARGINAL_ARRAYS = 10
"""Of (rows, assets): returns, means, sigmas and residuals, by asset and side by side."""
_ESTIMATE = 500
"""Bytes for one refit of one series, as a record and then as a row of the parameters' table."""


@runtime_checkable
class _Retrospective(Protocol):
    """A method that reads the correlations of past days."""

    def footprint(self, correlation: CorrelationModel, rows: int, assets: int) -> Footprint: ...


@dataclass(frozen=True)
class Limit:
    size: float
    """Bytes."""
    source: str
    shared: bool = True
    """Whether it binds all the processes together, rather than each."""

    def demand(self, models: float, workers: int, kept: float = 0.0) -> float:
        """The bytes that count against it, from each worker's models and the results `kept`."""
        if workers == 1 or not self.shared:
            return _PROCESS + kept + models
        return _PROCESS + kept + workers * (_PROCESS + models)


@dataclass(frozen=True)
class _Need:
    footprint: Footprint
    model: str
    cure: str = ""


def affordable_workers(blocks: Sequence[Block], jobs: Workers) -> tuple[Workers, tuple[str, ...]]:
    """The workers to use, and a warning if memory makes them fewer; or raise `InputError`."""
    if isinstance(jobs, str) or not blocks:  # A cluster's memory is not this machine's.
        return jobs, ()
    block = max(blocks, key=needed_bytes)
    need, kept, known = needed_bytes(block), kept_bytes(blocks), list(limits())
    wanted = min(jobs or joblib.cpu_count(), len({(b.schedule, b.dates) for b in blocks}))

    def exceeded(workers: int) -> Limit | None:
        broken = (limit for limit in known if limit.demand(need, workers, kept) > limit.size)
        return min(broken, key=lambda limit: limit.size, default=None)

    if limit := exceeded(1):
        shortage = _shortage(limit, need, 1, kept)
        raise InputError(_refusal(block, shortage) if need >= kept else _too_long(shortage))
    if not (limit := exceeded(wanted)):
        return jobs, ()
    fitting = max(workers for workers in range(1, wanted) if not exceeded(workers))
    shortage = f"{wanted} workers need {_shortage(limit, need, wanted, kept)}"
    if jobs:
        raise InputError(f"--jobs: {shortage}. Give --jobs {fitting}, or leave it out.")
    return fitting, (f"{shortage}, so the run uses {fitting}.",)


def needed_bytes(block: Block) -> float:
    """At the peak of its models' work, beyond the process itself."""
    return sum((need.footprint for need in _needs(block)), Footprint()).peak


def kept_bytes(blocks: Sequence[Block]) -> float:
    """Of the marginals' parameters, which pile up until the run ends. Shared fits count once."""
    counts: dict[Hashable, int] = {}
    for block in blocks:
        assets = block.members[:: block.schedule.refit_every].sum(axis=1)
        for model in block.models:
            if model.joint is not None and model.knows_assets:
                series = assets.clip(max=getattr(model.joint.factors, "components", None))
                counts[block.schedule, block.dates, model.parts()["marginal"]] = int(series.sum())
    return _ESTIMATE * sum(counts.values())


def _needs(block: Block) -> list[_Need]:
    """One for each part that is fitted, however many models share it."""
    rows, assets = len(block.returns), int(block.members.sum(axis=1).max())
    needs: dict[str, _Need] = {}
    for model in block.models:
        if model.joint is None or not model.knows_assets:
            continue
        keys, margins = model.parts(), Footprint(_MARGINAL_ARRAYS * DOUBLE * rows * assets)
        needs[keys["marginal"]] = _Need(margins, model.name)
        if correlation := model.joint.correlation:
            key, cure = keys["correlation"], correlation.leaner
            needs[key] = _Need(correlation.footprint(rows, assets), model.name, cure)
            if isinstance(model.method, _Retrospective):
                past = model.method.footprint(correlation, rows, assets)
                cure = f"a method that reads no past correlations, such as normal or t, or {cure}"
                needs[f"past {key}"] = _Need(past, model.name, cure)
    return list(needs.values())


def _shortage(limit: Limit, need: float, workers: int, kept: float) -> str:
    demand, size = limit.demand(need, workers, kept) / _GIB, limit.size / _GIB
    return f"about {demand:,.1f} GiB of memory, but {limit.source} {size:,.1f} GiB"


def _refusal(block: Block, shortage: str) -> str:
    text = f"models: on {len(block.assets)} assets and {block.lead} rows the run needs {shortage}."
    cures = "Shorten backtest.window, or list fewer data.assets or models."
    largest = max(_needs(block), key=lambda need: need.footprint.peak, default=None)
    if largest is None or not largest.cure:
        return f"{text} {cures}"
    return f"{text} Model {largest.model!r} needs the most: give it {largest.cure}. {cures}"


def _too_long(shortage: str) -> str:
    return (
        f"backtest: the run needs {shortage}. The parameters of all its refits take the most: "
        "raise backtest.refit_every, choose a later backtest.start, or list fewer models."
    )


def limits() -> Iterator[Limit]:
    """Those that this system tells of."""
    if sys.platform == "win32":
        return
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    yield Limit(page * os.sysconf("SC_PHYS_PAGES"), "this machine has")
    for size in cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")):
        yield Limit(size, "the container's limit (cgroup) is")
    if (size := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        with suppress(OSError):  # Addresses that are only reserved count against it too.
            reserved, resident = map(int, Path("/proc/self/statm").read_text().split()[:2])
            size -= page * (reserved - resident)
        yield Limit(size, "the limit on address space (ulimit -v) leaves", shared=False)


def cgroup_limits(membership: Path, root: Path) -> list[int]:
    """Of this process's control group and those above it, in either version of cgroups."""
    sizes = []
    with suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # No such file, or the word `max`.
                    sizes.append(int((root / controllers / folder / name).read_text()))
    return sizes
