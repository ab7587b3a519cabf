"""The runs, for Python callers. The command line is a thin layer over the same functions."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd

from corrrisk.backtest.engine import run_backtest
from corrrisk.backtest.progress import Progress, Silent
from corrrisk.backtest.residuals import first_windows
from corrrisk.data.forecast_file import load_forecasts
from corrrisk.data.panel import load_panel
from corrrisk.errors import InputError
from corrrisk.evaluation.diagnostics import diagnose
from corrrisk.evaluation.judge import judge
from corrrisk.report.folder import check_apart, check_writable
from corrrisk.report.output import write_results
from corrrisk.report.record import Timings, file_record, run_record
from corrrisk.report.results import TABLES, Results
from corrrisk.spec.evaluate import EVALUATE, EvaluateSpec
from corrrisk.spec.load import SpecSource, load_settings, load_spec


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
    progress.stage("Judging")
    judged = judge(run.forecasts, run.events, spec.evaluation, spec.seed)
    diagnostics = diagnose(first_windows(spec, panel), spec.seed)
    timings = Timings(
        loading_seconds=loaded - started,
        evaluation_seconds=perf_counter() - forecast,
        backtest_seconds=forecast - loaded,
        fitting_seconds=run.fitting_seconds,
    )
    record = run_record(spec.name, spec.resolved(), panel, run, timings)
    results = Results.of_backtest(run, judged, diagnostics, record)
    if out is not None:
        progress.stage("Writing results")
        write_results(results, Path(out))
    return results


def evaluate(
    source: str | Path | pd.DataFrame,
    settings: Mapping[str, Any] | EvaluateSpec | None = None,
    *,
    out: str | Path | None = None,
) -> Results:
    """See `corrrisk.evaluate`."""
    started = perf_counter()
    spec = load_settings(EVALUATE, settings or {})
    path = None if isinstance(source, pd.DataFrame) else Path(source)
    if out is not None:
        check_writable(Path(out))
        if path is not None:
            check_apart(path, Path(out), TABLES)
    file = load_forecasts(source, spec.reading)
    loaded = perf_counter()
    judged = judge(file.forecasts, None, spec.evaluation, spec.seed)
    used = {"path": path and str(path), **spec.model_dump(mode="json")}
    record = file_record(file, used, Timings(loaded - started, perf_counter() - loaded))
    results = Results.of_forecasts(file.forecasts, judged, record)
    if out is not None:
        write_results(results, Path(out))
    return results
