"""`corrrisk init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from corrrisk.cli import options
from corrrisk.cli.outcome import reporting_errors
from corrrisk.errors import InputError, RunError

_PACKAGE = Path(__file__).parent.parent
_PATTERNS = ("configs/*.yaml", "data/README.md", "data/dow15.csv.gz")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.")],
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
    quiet: options.Quiet = False,
) -> None:
    """Write the example specs and the sample data."""
    with reporting_errors():
        count = copy_examples(_examples(), folder, force)
        if not quiet:
            spec = shlex.quote(str(folder / "configs" / "djia.yaml"))
            typer.echo(f"Wrote {count} file(s). Now run:\n  corrrisk backtest {spec}")


def copy_examples(source: Path, folder: Path, force: bool) -> int:
    """Copy what is absent and count it. If a file differs, copy nothing, unless forced."""
    contents = {
        folder / path.relative_to(source): path.read_bytes()
        for pattern in _PATTERNS
        for path in sorted(source.glob(pattern))
    }
    try:
        due = [path for path in contents if not _holds(path, contents[path])]
        if (changed := [str(path) for path in due if path.exists()]) and not force:
            raise InputError(
                f"Nothing was written, as these differ from the examples: {', '.join(changed)}."
                " Choose another folder, or replace them with --force."
            )
        for path in due:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents[path])
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from None
    return len(due)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _examples() -> Path:
    """A wheel carries the examples inside the package; a checkout has them beside it."""
    for root in (_PACKAGE / "examples", _PACKAGE.parent):
        if (root / "configs" / "djia.yaml").is_file():
            return root
    raise RunError("This installation has no examples. Install corrrisk again.")
