"""What a command prints once forecasts have been judged."""

from collections.abc import Callable, Iterable
from pathlib import Path

import typer
from rich.console import Console, RenderableType

from corrrisk.cli.outcome import ExitCode
from corrrisk.report.checklist import gate_checks, tally
from corrrisk.report.junit import write_junit
from corrrisk.report.record import summary_json
from corrrisk.report.results import Results
from corrrisk.report.terminal import WIDTH, print_results


def show_results(results: Results, folder: Path, quiet: bool, as_json: bool) -> None:
    """With `as_json`, the summary is alone on standard output and the rest on standard error."""
    if as_json:
        typer.echo(summary_json(results.summary))
    if not quiet:
        print_results(results, _console(as_json), folder)


def show_text(text: Callable[[int], Iterable[RenderableType]], as_json: bool) -> None:
    """Print what `text` makes of the width that there is."""
    console = _console(as_json)
    width = min(console.width, WIDTH)
    for part in text(width):
        console.print(part, width=width)


def _console(as_json: bool) -> Console:
    console = Console(stderr=as_json)
    if not console.is_terminal:
        console.width = WIDTH
    return console


def conclude(
    results: Results, folder: Path, junit: Path | None, quiet: bool, as_json: bool
) -> None:
    """Show the results and then the gates. A failed one is shown whatever the options."""
    checks = gate_checks(results.gates)
    if junit:
        write_junit(junit, results.name, checks)
    show_results(results, folder, quiet, as_json)
    if checks and not quiet:
        typer.echo(f"\n{tally(checks)}", err=as_json)
    for check in checks:
        if not check.passed:
            typer.echo(f"Gate failed: {check}", err=True)
    if not results.passed:
        raise typer.Exit(int(ExitCode.CHECK_FAILED))
