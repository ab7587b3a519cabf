"""`corrrisk simulate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.report.names import file_stem, printable


def simulate(
    spec_path: Annotated[
        Path | None,
        typer.Argument(metavar="[SPEC]", help="The study.  [default: chapter 3 of the thesis]"),
    ] = None,
    out: options.Out = None,
    jobs: options.Jobs = None,
    overrides: options.Overrides = None,
    write_returns: Annotated[
        Path | None,
        typer.Option(
            "--write-returns", metavar="FILE", help="Also write the returns, for `backtest`."
        ),
    ] = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Score models on simulated returns, whose true correlation and risk are known."""
    with reporting_errors():
        from rich.console import Console

        from corrrisk.cli.progress import showing_progress
        from corrrisk.report.record import summary_json
        from corrrisk.report.study import print_study
        from corrrisk.report.terminal import WIDTH
        from corrrisk.spec.load import load_settings
        from corrrisk.studies import run
        from corrrisk.studies.spec import STUDY

        changes = list(overrides or ())
        if write_returns:
            changes.append(f"write_returns={json.dumps(str(write_returns), ensure_ascii=False)}")
        spec = load_settings(STUDY, spec_path or {}, changes)
        folder = out or Path("results", file_stem(spec.name))
        with showing_progress(quiet) as progress:
            results = run.simulate(spec, jobs=jobs, out=folder, progress=progress)
        if as_json:
            typer.echo(summary_json(results.summary))
        if not quiet:
            console = Console(stderr=as_json)
            if not console.is_terminal:
                console.width = WIDTH
            print_study(results, console)
            if spec.write_returns:
                typer.echo(
                    f"\nThe returns are in {printable(str(spec.write_returns))}\n"
                    f"To backtest them, set data.kind to {spec.portfolio.returns}_returns.",
                    err=as_json,
                )
            typer.echo(f"\nResults are in {printable(str(folder))}", err=as_json)
