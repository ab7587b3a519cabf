"""How a command ends: one message, and an exit code."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import typer

from corrrisk.errors import InputError, RunError
from corrrisk.report.names import printable


class ExitCode(IntEnum):
    FAILURE = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Turn the failures that a user can cure into messages. A bug keeps its traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must not crash an ASCII terminal.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except InputError as error:
        raise _exit(f"Error: {error}", ExitCode.BAD_INPUT) from None
    except RunError as error:
        raise _exit(f"Error: {error}", ExitCode.FAILURE) from None
    except MemoryError:
        raise _exit("Error: out of memory. Try fewer --jobs.", ExitCode.FAILURE) from None
    except KeyboardInterrupt:
        raise _exit("Interrupted.", ExitCode.INTERRUPTED) from None


def _exit(message: str, code: ExitCode) -> typer.Exit:
    typer.echo("\n".join(map(printable, message.split("\n"))), err=True)
    return typer.Exit(int(code))
