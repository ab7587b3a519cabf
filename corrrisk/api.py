"""The runs, for Python callers. The command line is a thin layer over the same functions."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd

from corrrisk import DEFAULT_TOLERANCE
from corrrisk.backtest.engine import run_backtests
from corrrisk.backtest.inspection import Inspection, inspect
from corrrisk.backtest.progress import Progress, Silent
from corrrisk.backtest.residuals import first_windows
from corrrisk.backtest.results import Backtest
from corrrisk.backtest.revisions import remember
from corrrisk.backtest.store import Store
from corrrisk.backtest.tomorrow import Tomorrow, run_tomorrow
from corrrisk.backtest.workers import Workers
from corrrisk.data.bars.stored import forget_measures
from corrrisk.data.forecast_file import load_forecasts
from corrrisk.data.panel import Panel, load_panel
from corrrisk.errors import InputError
from corrrisk.evaluation.diagnostics import diagnose
from corrrisk.evaluation.gates import check_gates_apply
from corrrisk.evaluation.judge import judge
from corrrisk.evaluation.per_asset import judge_assets
from corrrisk.evaluation.realized import judge_realized
from corrrisk.evaluation.simulator import Simulator
from corrrisk.numerics.caches import house_matplotlib
from corrrisk.report.comparison import Comparison
from corrrisk.report.folder import Contents, check_apart, claim
from corrrisk.report.names import file_stem
from corrrisk.report.output import file_patterns, folder_contents
from corrrisk.report.record import (
    FORECAST_RECORD,
    Timings,
    file_record,
    forecast_record,
    run_record,
)
from corrrisk.report.results import JUDGED_TABLES, TABLES, Results
from corrrisk.report.saved_run import read_run
from corrrisk.spec.evaluate import EVALUATE, EvaluateSpec
from corrrisk.spec.load import SpecSource, load_settings, load_spec
from corrrisk.spec.schema import Spec


def backtest(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: Workers = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
    fresh: bool = False,
) -> Results:
    """See `corrrisk.backtest`."""
    spec = prepared(spec, overrides, data, jobs)
    _one_portfolio(spec, "call corrrisk.backtest_portfolios")
    folder = None if out is None else Path(out)
    return _backtests([(spec, folder)], data, jobs, progress or Silent(), fresh)[0]


def backtest_portfolios(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: Workers = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
    fresh: bool = False,
) -> dict[str, Results]:
    """See `corrrisk.backtest_portfolios`."""
    spec = prepared(spec, overrides, data, jobs)
    books = placed_books(spec, Path(out or ""))
    placed = [(book, None if out is None else folder) for book, folder in books.values()]
    return dict(
        zip(books, _backtests(placed, data, jobs, progress or Silent(), fresh), strict=True)
    )


def placed_books(spec: Spec, out: Path) -> dict[str, tuple[Spec, Path]]:
    """Each portfolio's own spec and folder. Without `portfolios` there is one, in `out` itself."""
    books = {name: (book, out / file_stem(name)) for name, book in spec.books().items()}
    if len({folder.name.casefold() for _, folder in books.values()}) < len(books):
        raise InputError(
            "portfolios: two names would share a folder. Make them differ in a letter."
        )
    return books or {spec.name: (spec, out)}


def _one_portfolio(spec: Spec, cure: str) -> None:
    if spec.portfolios:
        raise InputError(f"portfolios: this takes one portfolio. Use `portfolio`, or {cure}.")


def _backtests(
    books: Sequence[tuple[Spec, Path | None]],
    data: pd.DataFrame | None,
    jobs: Workers,
    progress: Progress,
    fresh: bool,
) -> list[Results]:
    house_matplotlib()
    specs, found = [spec for spec, _ in books], []
    with ExitStack() as stack:
        claims = [
            stack.enter_context(claim(out, file_patterns(TABLES), command="backtest"))
            if out
            else None
            for _, out in books
        ]
        started = perf_counter()
        work = claims[0].work if claims[0] else None
        if work and fresh:
            forget_measures(work)
        panel = load_panel(specs[0].data, specs[0].portfolio.returns, data, work)
        loaded = perf_counter()
        stores = [Store(held.work, fresh) if held else None for held in claims]
        runs = run_backtests(list(zip(specs, stores, strict=True)), panel, jobs, progress)
        seconds = loaded - started, perf_counter() - loaded
        for spec, run, held in zip(specs, runs, claims, strict=True):
            progress.stage("Judging")
            found.append(_judged(spec, panel, run, *seconds))
            if held:
                progress.stage("Writing results")
                held.publish(folder_contents(found[-1]))
                # Only now: a run that died must leave a revision for the next one to report. If
                # this fails, the next run compares with older data, and may report one twice.
                with suppress(OSError):
                    remember(held.work, panel)
    return found


def prepared(
    spec: SpecSource, overrides: Sequence[str], data: pd.DataFrame | None, jobs: Workers
) -> Spec:
    if isinstance(jobs, int) and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}. Leave it out to use all cores.")
    spec = load_spec(spec, overrides)
    if data is not None:  # The record must not name a file that was never read.
        spec = spec.model_copy(update={"data": spec.data.model_copy(update={"path": None})})
    return spec


def _judged(spec: Spec, panel: Panel, run: Backtest, loading: float, running: float) -> Results:
    started = perf_counter()
    judged = judge(run.forecasts, run.events, spec.evaluation, spec.seed)
    simulator = Simulator(spec.seed, spec.evaluation.simulations)
    assets = judge_assets(run.asset_forecasts, spec.evaluation.significance, simulator)
    diagnostics = diagnose(first_windows(spec, panel), spec.seed)
    realized = judge_realized(run.measures, spec.evaluation.significance)
    timings = Timings(loading, perf_counter() - started, running, run.fitting_seconds)
    record = run_record(spec.name, spec.resolved(), panel, run, timings)
    results = Results.of_backtest(run, judged, diagnostics, record).with_assets(assets)
    return results.with_realized(realized).gated(spec.gates)


def forecast(
    spec: SpecSource,
    data: pd.DataFrame | None = None,
    *,
    jobs: Workers = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> Tomorrow:
    """See `corrrisk.forecast`."""
    spec = prepared(spec, overrides, data, jobs)
    _one_portfolio(spec, "forecast each of `spec.books()`")
    progress = progress or Silent()
    if out is None:
        panel = load_panel(spec.data, spec.portfolio.returns, data)
        return run_tomorrow(spec, panel, jobs, progress)
    with claim(Path(out), ("forecast.csv", "contributions.csv"), FORECAST_RECORD) as held:
        panel = load_panel(spec.data, spec.portfolio.returns, data, held.work)
        store = Store(held.work / "forecast", lender=Store(held.work))
        found = run_tomorrow(spec, panel, jobs, progress, store)
        tables = {"forecast": found.forecast, "contributions": found.contributions}
        record = forecast_record(spec.name, spec.resolved(), panel, found)
        held.publish(Contents(tables, {}, None, record))
        with suppress(OSError):
            remember(store.folder, panel)
    return found


def validate(
    spec: SpecSource, data: pd.DataFrame | None = None, *, overrides: Sequence[str] = ()
) -> Inspection:
    """See `corrrisk.validate`."""
    spec = load_spec(spec, overrides)
    return inspect(spec, load_panel(spec.data, spec.portfolio.returns, data))


def evaluate(
    source: str | Path | pd.DataFrame,
    settings: Mapping[str, Any] | EvaluateSpec | None = None,
    *,
    out: str | Path | None = None,
) -> Results:
    """See `corrrisk.evaluate`."""
    house_matplotlib()
    spec = load_settings(EVALUATE, settings or {})
    if out is None:
        return _evaluate(source, spec)
    if not isinstance(source, pd.DataFrame):
        check_apart(Path(source), Path(out), TABLES)
    with claim(Path(out), file_patterns(JUDGED_TABLES), command="evaluate") as held:
        results = _evaluate(source, spec)
        held.publish(folder_contents(results))
    return results


def _evaluate(source: str | Path | pd.DataFrame, spec: EvaluateSpec) -> Results:
    started = perf_counter()
    path = None if isinstance(source, pd.DataFrame) else Path(source)
    file = load_forecasts(source, spec.reading)
    check_gates_apply(spec.gates, file.forecasts)
    loaded = perf_counter()
    judged = judge(file.forecasts, None, spec.evaluation, spec.seed)
    used = {"path": path and str(path), **spec.model_dump(mode="json")}
    record = file_record(file, used, Timings(loaded - started, perf_counter() - loaded))
    return Results.of_forecasts(file.forecasts, judged, record).gated(spec.gates)


def compare(
    before: str | Path, after: str | Path, *, tolerance: float = DEFAULT_TOLERANCE
) -> Comparison:
    """See `corrrisk.compare`."""
    if not 0 <= tolerance < math.inf:
        raise InputError(f"The tolerance must be 0 or more, not {tolerance}. For 1%, write 0.01.")
    return Comparison.of(read_run(Path(before)), read_run(Path(after)), tolerance)
