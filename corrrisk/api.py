"""The runs, for Python callers. The command line is a thin layer over the same functions."""

from collections.abc import Sequence
from pathlib import Path
from time import perf_counter

import pandas as pd

from corrrisk.backtest.engine import run_backtest
from corrrisk.backtest.progress import Progress, Silent
from corrrisk.data.panel import load_panel
from corrrisk.errors import InputError
from corrrisk.evaluation.summary import summarize
from corrrisk.report.folder import check_writable, write_results
from corrrisk.report.record import Timings, run_record
from corrrisk.report.results import Results
from corrrisk.spec.load import SpecSource, load_spec


def backtest(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: int | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> Results:
    """See `corrrisk.backtest`."""
    started = perf_counter()
    progress = progress or Silent()
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}. Leave it out to use all cores.")
    spec = load_spec(spec, overrides)
    if out is not None:
        check_writable(Path(out))
    if data is not None:  # The record must not name a file that was never read.
        spec = spec.model_copy(update={"data": spec.data.model_copy(update={"path": None})})
    panel = load_panel(spec.data, spec.portfolio.returns, data)
    loaded = perf_counter()
    run = run_backtest(spec, panel, jobs, progress)
    forecast = perf_counter()
    summary = summarize(run.forecasts, run.events)
    timings = Timings(
        loaded - started, forecast - loaded, perf_counter() - forecast, run.fitting_seconds
    )
    record = run_record(spec.name, spec.resolved(), panel, run, timings)
    results = Results(run.forecasts, summary, run.parameters, run.correlations, run.events, record)
    if out is not None:
        progress.stage("Writing results")
        write_results(results, Path(out))
    return results
