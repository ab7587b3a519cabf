"""Backtests of portfolio Value-at-Risk and expected shortfall."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from corrrisk.errors import InputError, RunError

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from pathlib import Path

    import pandas as pd

    from corrrisk.backtest.inspection import Inspection
    from corrrisk.backtest.progress import Progress
    from corrrisk.backtest.tomorrow import Tomorrow
    from corrrisk.report.allocation_results import AllocationResults
    from corrrisk.report.comparison import Comparison
    from corrrisk.report.results import Results
    from corrrisk.report.study_results import StudyResults
    from corrrisk.spec.load import SpecSource

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "RunError",
    "__version__",
    "allocate",
    "backtest",
    "backtest_portfolios",
    "compare",
    "evaluate",
    "forecast",
    "simulate",
    "validate",
]

DEFAULT_TOLERANCE = 1e-6
"""The relative change in a forecast that `compare` lets pass."""

# The first import of a subpackage binds its name here. Done now, it cannot replace the function.
import_module("corrrisk.backtest")


def backtest(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: int | str | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
    fresh: bool = False,
) -> Results:
    """Roll the spec's models through history, judge them, and return the tables.

    `spec` is the path of a YAML file, or a mapping with the same keys. `data` replaces
    `data.path`: a row a day and a column per asset. `jobs` is the number of workers, by default
    all cores; or the address of a Dask scheduler. Files are written only if `out` names a folder.
    `overrides` are `key.path=value`, as for `--set`. Work stored in `out` is reused, unless
    `fresh`. A bad spec or bad data raises `InputError`; a failed gate raises nothing, and makes
    the results' `passed` false.
    """
    from corrrisk import api  # Here, so that `import corrrisk` loads no numerical library.

    return api.backtest(
        spec, data, jobs=jobs, out=out, overrides=overrides, progress=progress, fresh=fresh
    )


def backtest_portfolios(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: int | str | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
    fresh: bool = False,
) -> dict[str, Results]:
    """As `backtest`, for each of the spec's `portfolios`, by name. They share their fits."""
    from corrrisk import api

    return api.backtest_portfolios(
        spec, data, jobs=jobs, out=out, overrides=overrides, progress=progress, fresh=fresh
    )


def forecast(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: int | str | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> Tomorrow:
    """VaR and ES for the day after the data ends, as `forecast`, and the assets' `contributions`.

    The arguments are those of `backtest`.
    """
    from corrrisk import api

    return api.forecast(spec, data, jobs=jobs, out=out, overrides=overrides, progress=progress)


def allocate(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: int | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> AllocationResults:
    """Choose weights from each model's scenarios: `weights`, `returns`, `summary` and `events`.

    The arguments are those of `backtest`, but it runs on this machine alone.
    """
    from corrrisk.api_allocate import allocate

    return allocate(spec, data, jobs=jobs, out=out, overrides=overrides, progress=progress)


def validate(
    spec: SpecSource, data: pd.DataFrame | None = None, *, overrides: Sequence[str] = ()
) -> Inspection:
    """Read and describe the data without fitting. `problem` says why a backtest could not run."""
    from corrrisk import api

    return api.validate(spec, data, overrides=overrides)


def evaluate(
    source: str | Path | pd.DataFrame,
    settings: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
) -> Results:
    """Judge forecasts made elsewhere: a file or a frame with `date, realized, var, level`.

    `settings` may hold `reading`, `evaluation`, `gates` and `seed`, as with `--set`. The options
    of the command are keys of `reading`: `columns`, `level`, `horizon`, `negative_var`,
    `positive_losses` and `unit`. For VaRs side by side, `columns["var"]` and `level` take lists.
    """
    from corrrisk import api

    return api.evaluate(source, settings, out=out)


def compare(
    before: str | Path, after: str | Path, *, tolerance: float = DEFAULT_TOLERANCE
) -> Comparison:
    """Hold the results folder `after` against `before`. `tolerance` is relative: 0.01 is 1%.

    The result has `passed`, `changes`, and the differences of `spec`, `data` and `versions`.
    """
    from corrrisk import api

    return api.compare(before, after, tolerance=tolerance)


def simulate(
    spec: SpecSource | None = None,
    *,
    jobs: int | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> StudyResults:
    """Run a simulation study; with no spec, the thesis's correlation study, made small.

    The arguments are those of `backtest`.
    """
    from corrrisk.studies import run

    return run.simulate(spec, jobs=jobs, out=out, overrides=overrides, progress=progress)
