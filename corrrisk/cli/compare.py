"""`corrrisk compare`."""

from pathlib import Path
from typing import Annotated

import typer

from corrrisk import DEFAULT_TOLERANCE
from corrrisk.cli import options
from corrrisk.cli.outcome import ExitCode, reporting_errors
from corrrisk.cli.streams import diverting_chatter


def compare(
    before: Annotated[Path, typer.Argument(metavar="A", help="The baseline's results folder.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="The folder to hold against it.")],
    tolerance: Annotated[
        float, typer.Option(metavar="X", help="The relative change that passes; 0.01 is 1%.")
    ] = DEFAULT_TOLERANCE,
    junit: options.Junit = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Hold two results folders against each other. Exit code 3 if their forecasts differ."""
    with reporting_errors():
        with diverting_chatter(quiet):
            from corrrisk import api
            from corrrisk.report.junit import check_junit, write_junit

            if junit:
                check_junit(junit)
            comparison = api.compare(before, after, tolerance=tolerance)
        if junit:
            write_junit(junit, "compare", comparison.checks(), str(comparison))
        if as_json:
            typer.echo(comparison.as_json())
        if not (quiet and comparison.passed):
            typer.echo(str(comparison), err=quiet or as_json)
        if not comparison.passed:
            raise typer.Exit(int(ExitCode.CHECK_FAILED))
