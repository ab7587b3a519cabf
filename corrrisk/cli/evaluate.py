"""`corrrisk evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.cli.streams import diverting_chatter
from corrrisk.errors import InputError
from corrrisk.report.names import file_stem


def evaluate(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="Columns date, realized, var and level.")
    ],
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="OURS=THEIRS",
            help="The file's name for a column, as in realized=PnL. Repeatable.",
        ),
    ] = None,
    level: Annotated[
        float | None, typer.Option(help="The confidence, such as 0.99, if there is no such column.")
    ] = None,
    negative_var: Annotated[
        bool, typer.Option("--negative-var", help="VaR and ES are negative for a loss.")
    ] = False,
    unit: Annotated[
        str | None, typer.Option(metavar="decimal|percent|money", help="Of returns, VaR and ES.")
    ] = None,
    out: options.Out = None,
    overrides: options.Overrides = None,
    jobs: Annotated[int | None, typer.Option("--jobs", min=1, hidden=True)] = None,
    junit: options.Junit = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Judge forecasts made elsewhere. Optional columns: model, es, horizon, mean, sigma, pit."""
    with reporting_errors():
        from corrrisk import api
        from corrrisk.cli.show import Run, conclude
        from corrrisk.report.junit import check_junit
        from corrrisk.spec.evaluate import EVALUATE
        from corrrisk.spec.load import load_settings

        reading = {"columns": _pairs(columns or []), "negative_var": negative_var, "level": level}
        given = {"reading": reading | ({"unit": unit} if unit else {})}
        spec = load_settings(EVALUATE, given, overrides or ())
        folder = out or Path("results", file_stem(path.name.split(".")[0] + "-evaluation"))
        if junit:
            check_junit(junit)
        with diverting_chatter(quiet):
            results = api.evaluate(path, spec, out=folder)
        conclude([Run(results, folder)], results.name, junit, quiet, as_json)


def _pairs(columns: list[str]) -> dict[str, str]:
    for pair in columns:
        if "=" not in pair:
            raise InputError(f"--column {pair}: write our name, then the file's: realized=PnL.")
    return {ours.strip(): theirs.strip() for ours, theirs in (c.split("=", 1) for c in columns)}
