"""`corrrisk forecast`."""

from functools import partial
from pathlib import Path

import typer

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.report.names import file_stem, printable


def forecast(
    spec_path: options.SpecPath,
    out: options.Out = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    overrides: options.Overrides = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Give VaR, ES and risk contributions for the day after the data ends."""
    with reporting_errors():
        from corrrisk import api
        from corrrisk.cli.progress import showing_progress
        from corrrisk.cli.show import fail_on, show_json, show_text, show_urgent
        from corrrisk.evaluation.gates import warning_gates
        from corrrisk.report.checklist import gate_checks
        from corrrisk.report.tomorrow import tomorrow_text
        from corrrisk.spec.load import load_spec

        spec = load_spec(spec_path, overrides or ())
        folder = out or Path("results", file_stem(spec.name))
        tables, warnings = {}, list[str]()
        for name, (book, place) in api.placed_books(spec, folder).items():
            with showing_progress(quiet) as progress:
                found = api.forecast(book, jobs=scheduler or jobs, out=place, progress=progress)
            tables[name if spec.portfolios else ""] = found.forecast
            warnings += found.warnings
            if quiet:
                show_urgent(found.warnings)
            else:
                show_text(partial(tomorrow_text, found), as_json)
                typer.echo(f"The tables are in {printable(str(place))}", err=as_json)
        if as_json:
            show_json(tables)
        fail_on(gate_checks(warning_gates(spec.gates, warnings)))
