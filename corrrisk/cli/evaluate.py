"""`corrrisk evaluate`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.cli.streams import diverting_chatter
from corrrisk.errors import InputError
from corrrisk.report.names import file_stem

Value = TypeVar("Value")


def evaluate(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="Columns date, realized, var and level.")
    ],
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="OURS=THEIRS",
            help="The file's name for a column, as in realized=PnL. Repeat var= (and es=) to judge "
            "several columns side by side.",
        ),
    ] = None,
    levels: Annotated[
        list[float] | None,
        typer.Option(
            "--level",
            metavar="LEVEL",
            help="The confidence, such as 0.99, if there is no such column; or one for each var=.",
        ),
    ] = None,
    horizons: Annotated[
        list[int] | None,
        typer.Option(
            "--horizon",
            metavar="N",
            help="The days that a forecast covers, if there is no such column.  [default: 1]",
        ),
    ] = None,
    negative_var: Annotated[
        bool, typer.Option("--negative-var", help="VaR and ES are negative for a loss.")
    ] = False,
    positive_losses: Annotated[
        bool, typer.Option("--positive-losses", help="The outcome is positive for a loss.")
    ] = False,
    units: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="decimal|percent|money", help="Of returns, VaR and ES."),
    ] = None,
    outs: Annotated[
        list[Path] | None,
        typer.Option(
            "--out", metavar="DIR", help="The results folder.  [default: results/<stem>-evaluation]"
        ),
    ] = None,
    overrides: options.Overrides = None,
    jobs: Annotated[int | None, typer.Option("--jobs", min=1, hidden=True)] = None,
    junits: Annotated[list[Path] | None, options.JUNIT] = None,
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

        out, junit = _once("--out", outs), _once("--junit", junits)
        reading = {
            "columns": _pairs(columns or []),
            "level": levels,
            "horizon": _once("--horizon", horizons),
            "negative_var": negative_var or None,
            "positive_losses": positive_losses or None,
            "unit": _once("--unit", units),
        }
        given = {"reading": {key: value for key, value in reading.items() if value is not None}}
        spec = load_settings(EVALUATE, given, overrides or ())
        by_options = load_settings(EVALUATE, given).reading.model_dump(exclude_unset=True)
        _check_kept(by_options, spec.reading.model_dump())
        folder = out or Path("results", file_stem(path.name.split(".")[0] + "-evaluation"))
        if junit:
            check_junit(junit)
        with diverting_chatter(quiet):
            results = api.evaluate(path, spec, out=folder)
        conclude([Run(results, folder)], results.name, junit, quiet, as_json)


def _once(option: str, values: Sequence[Value] | None) -> Value | None:
    distinct = list(dict.fromkeys(values or ()))
    if len(distinct) > 1:
        raise InputError(f"{option} is given twice, as {distinct[0]} and {distinct[1]}. Keep one.")
    return distinct[0] if distinct else None


def _pairs(columns: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for pair in columns:
        ours, equals, theirs = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--column {pair}: write our name, then the file's: realized=PnL.")
        if not theirs or theirs not in found.get(ours, ()):
            found.setdefault(ours, []).append(theirs)
    return found


def _check_kept(
    given: Mapping[str, Any], used: Mapping[str, Any], section: str = "reading"
) -> None:
    """Refuse a `--set` that undoes an option."""
    for key, value in given.items():
        if isinstance(value, Mapping):
            _check_kept(value, used[key], f"{section}.{key}")
        elif used.get(key) != value:
            raise InputError(
                f"{section}.{key} is given twice, as {value} by an option and as {used.get(key)} "
                "by --set. Keep one."
            )
