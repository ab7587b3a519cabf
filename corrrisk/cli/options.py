"""The options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The YAML spec.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The results folder.  [default: results/<name>]"),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", min=1, help="Workers.  [default: all cores]"),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not here."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change the spec, as in backtest.window=500 or models.dcc.method=t. Repeatable.",
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print nothing but errors and failures.")]
JUNIT = typer.Option("--junit", metavar="FILE", help="Also write the checks as JUnit XML, for CI.")
Junit = Annotated[Path | None, JUNIT]
Fresh = Annotated[bool, typer.Option("--fresh", help="Ignore stored work; compute everything.")]
Json = Annotated[
    bool, typer.Option("--json", help="Print the summary as JSON, alone on standard output.")
]
