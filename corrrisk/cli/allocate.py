"""`corrrisk allocate`."""

from pathlib import Path

import typer

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.report.names import file_stem, printable


def allocate(
    spec_path: options.SpecPath,
    out: options.Out = None,
    jobs: options.Jobs = None,
    overrides: options.Overrides = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Choose weights from each model's scenarios, and backtest them."""
    with reporting_errors():
        from rich.console import Console

        from corrrisk import api_allocate
        from corrrisk.cli.progress import showing_progress
        from corrrisk.report.allocation import print_allocation
        from corrrisk.report.record import summary_json
        from corrrisk.report.terminal import WIDTH
        from corrrisk.spec.load import load_spec

        spec = load_spec(spec_path, overrides or ())
        folder = out or Path("results", file_stem(spec.name))
        with showing_progress(quiet) as progress:
            results = api_allocate.allocate(spec, jobs=jobs, out=folder, progress=progress)
        if as_json:
            typer.echo(summary_json(results.summary))
        if not quiet:
            console = Console(stderr=as_json)
            if not console.is_terminal:
                console.width = WIDTH
            print_allocation(results, console)
            typer.echo(f"\nResults are in {printable(str(folder))}", err=as_json)
