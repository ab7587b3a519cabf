"""`corrrisk schema`."""

import json
from typing import Annotated

import typer

from corrrisk.cli.outcome import reporting_errors


def schema(
    study: Annotated[bool, typer.Option("--study", help="That of a spec for `simulate`.")] = False,
) -> None:
    """Print the spec's JSON Schema, for editors."""
    with reporting_errors():
        from corrrisk.spec.json_schema import json_schema
        from corrrisk.spec.schema import Spec
        from corrrisk.studies.spec import StudySpec

        typer.echo(json.dumps(json_schema(StudySpec if study else Spec), indent=2))
