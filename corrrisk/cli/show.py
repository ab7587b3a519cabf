"""What a command prints once forecasts have been judged."""

from pathlib import Path

import typer
from rich.console import Console

from corrrisk.report.record import summary_json
from corrrisk.report.results import Results
from corrrisk.report.terminal import WIDTH, print_results


def show_results(results: Results, folder: Path, quiet: bool, as_json: bool) -> None:
    """With `as_json`, the summary is alone on standard output and the rest on standard error."""
    if as_json:
        typer.echo(summary_json(results.summary))
    if not quiet:
        console = Console(stderr=as_json)
        if not console.is_terminal:
            console.width = WIDTH
        print_results(results, console, folder)
