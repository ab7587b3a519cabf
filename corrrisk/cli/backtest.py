"""`corrrisk backtest`."""

from pathlib import Path

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.report.names import file_stem


def backtest(
    spec_path: options.SpecPath,
    out: options.Out = None,
    jobs: options.Jobs = None,
    overrides: options.Overrides = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Roll the models through history, judge them, and write the results folder."""
    with reporting_errors():
        from corrrisk import api
        from corrrisk.cli.progress import showing_progress
        from corrrisk.cli.show import show_results
        from corrrisk.spec.load import load_spec

        spec = load_spec(spec_path, overrides or ())
        folder = out or Path("results", file_stem(spec.name))
        with showing_progress(quiet) as progress:
            results = api.backtest(spec, jobs=jobs, out=folder, progress=progress)
        show_results(results, folder, quiet, as_json)
