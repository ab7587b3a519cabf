"""What a command prints once forecasts have been judged."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import typer
from rich.console import Console, RenderableType

from corrrisk.cli.outcome import ExitCode
from corrrisk.report.checklist import Check, gate_checks, tally, verdict_checks
from corrrisk.report.junit import write_junit
from corrrisk.report.names import warning_line
from corrrisk.report.record import summary_json
from corrrisk.report.results import Results
from corrrisk.report.terminal import WIDTH, print_results
from corrrisk.warning_codes import URGENT, code_of


@dataclass(frozen=True)
class Run:
    results: Results
    folder: Path
    portfolio: str = ""
    """Its name, if the spec has several."""


def show_json(tables: Mapping[str, pd.DataFrame]) -> None:
    """The rows of each portfolio's table as one array, with their portfolio if it has a name."""
    named = (table.assign(portfolio=name) if name else table for name, table in tables.items())
    typer.echo(summary_json(pd.concat(named)))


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


def _of_all(runs: Sequence[Run], checks: Callable[[Results], Iterable[Check]]) -> tuple[Check, ...]:
    return tuple(
        replace(check, model=f"{run.portfolio}: {check.model}") if run.portfolio else check
        for run in runs
        for check in checks(run.results)
    )


def conclude(
    runs: Sequence[Run], name: str, junit: Path | None, quiet: bool, as_json: bool
) -> None:
    """Show the results and then the gates. A failed one is shown whatever the options.

    With `as_json`, the summary is alone on standard output and the rest on standard error.
    """
    checks = _of_all(runs, lambda results: gate_checks(results.gates))
    if junit:
        write_junit(junit, name, checks or _of_all(runs, lambda of: verdict_checks(of.verdicts)))
    if as_json:
        show_json({run.portfolio: run.results.summary for run in runs})
    for run in () if quiet else runs:
        print_results(run.results, _console(as_json), run.folder)
    if checks and not quiet:
        typer.echo(f"\n{tally(checks)}", err=as_json)
    for run in runs if quiet else ():
        show_urgent(run.results.warnings)
    fail_on(checks)


def show_urgent(warnings: Iterable[str]) -> None:
    for warning in warnings:
        if code_of(warning) in URGENT:
            typer.echo(warning_line(warning), err=True)


def fail_on(checks: Iterable[Check]) -> None:
    failed = [check for check in checks if not check.passed]
    for check in failed:
        typer.echo(f"Gate failed: {check}", err=True)
    if failed:
        raise typer.Exit(int(ExitCode.CHECK_FAILED))
