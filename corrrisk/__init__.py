"""Backtests of portfolio Value-at-Risk and expected shortfall."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from corrrisk.errors import InputError, RunError

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from pathlib import Path

    import pandas as pd

    from corrrisk.backtest.progress import Progress
    from corrrisk.report.results import Results
    from corrrisk.report.study_results import StudyResults
    from corrrisk.spec.load import SpecSource

__version__ = "0.1.0"
__all__ = ["InputError", "RunError", "__version__", "backtest", "evaluate", "simulate"]

# The first import of a subpackage binds its name here. Done now, it cannot replace the function.
import_module("corrrisk.backtest")


def backtest(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: int | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> Results:
    """Roll the spec's models through history, judge them, and return the tables.

    `spec` is the path of a YAML file, or a mapping with the same keys. `data` replaces
    `data.path`: a row a day and a column per asset. `jobs` is the number of workers, by default
    all cores. Files are written only if `out` names a folder. `overrides` are `key.path=value`,
    as for `--set`. A bad spec or bad data raises `InputError`.
    """
    from corrrisk import api  # Here, so that `import corrrisk` loads no numerical library.

    return api.backtest(spec, data, jobs=jobs, out=out, overrides=overrides, progress=progress)


def evaluate(
    source: str | Path | pd.DataFrame,
    settings: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
) -> Results:
    """Judge forecasts made elsewhere: a file or a frame with `date, realized, var, level`.

    `settings` may hold `reading`, `evaluation` and `seed`, as `--set` does for the command.
    """
    from corrrisk import api

    return api.evaluate(source, settings, out=out)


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
