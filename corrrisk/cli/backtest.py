"""`corrrisk backtest`."""

from pathlib import Path

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.report.names import file_stem


def backtest(
    spec_path: options.SpecPath,
    out: options.Out = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    overrides: options.Overrides = None,
    fresh: options.Fresh = False,
    junit: options.Junit = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Roll the models through history, judge them, and write the results folder."""
    with reporting_errors():
        from corrrisk import api
        from corrrisk.cli.progress import showing_progress
        from corrrisk.cli.show import Run, conclude
        from corrrisk.report.junit import check_junit
        from corrrisk.spec.load import load_spec

        spec = load_spec(spec_path, overrides or ())
        folder = out or Path("results", file_stem(spec.name))
        if junit:
            check_junit(junit)
        with showing_progress(quiet) as progress:
            found = api.backtest_portfolios(
                spec, jobs=scheduler or jobs, out=folder, fresh=fresh, progress=progress
            )
        books = api.placed_books(spec, folder)
        runs = [Run(found[name], books[name][1], name if spec.portfolios else "") for name in found]
        conclude(runs, spec.name, junit, quiet, as_json)
