"""`corrrisk validate`."""

import json
from functools import partial

import typer

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.errors import InputError


def validate(
    spec_path: options.SpecPath,
    overrides: options.Overrides = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Check the spec and the data, and show what was read, without fitting."""
    with reporting_errors():
        from corrrisk import api
        from corrrisk.cli.show import show_text
        from corrrisk.report.inspection import inspection_record, inspection_text

        found = api.validate(spec_path, overrides=overrides or ())
        if as_json:
            typer.echo(json.dumps(inspection_record(found), indent=2, allow_nan=False))
        elif not quiet:
            show_text(partial(inspection_text, found), as_json)
        if found.problem:
            raise InputError(found.problem)
