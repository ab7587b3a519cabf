"""How a command ends: one message, and an exit code."""

import errno
import io
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from types import FrameType

import typer

from corrrisk.errors import InputError, RunError
from corrrisk.report.names import printable

_RETRY_SECONDS = 0.02


class ExitCode(IntEnum):
    FAILURE = 1
    BAD_INPUT = 2
    CHECK_FAILED = 3
    INTERRUPTED = 130
    TERMINATED = 143


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which libraries then treat as they do Ctrl-C."""


def unwind_on_sigterm() -> None:
    """Let a scheduler's request to stop end the workers and tidy up, as Ctrl-C does."""

    def stop(number: int, frame: FrameType | None) -> None:
        modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
        if any(module.startswith("llvmlite") for module in modules):
            # LLVM calls back into Python, where an exception would be printed and then lost.
            later = threading.Timer(_RETRY_SECONDS, signal.raise_signal, [number])
            later.daemon = True
            later.start()
        else:
            raise _Terminated if number == signal.SIGTERM else KeyboardInterrupt

    signal.signal(signal.SIGTERM, stop)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, stop)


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
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        place = f" ({error.filename})" if error.filename else ""
        raise _exit(f"Error: {error.strerror}{place}. Make room.", ExitCode.FAILURE) from None
    except _Terminated:
        raise _exit("Terminated.", ExitCode.TERMINATED) from None
    except KeyboardInterrupt:
        raise _exit("Interrupted.", ExitCode.INTERRUPTED) from None


def _exit(message: str, code: ExitCode) -> typer.Exit:
    typer.echo("\n".join(map(printable, message.split("\n"))), err=True)
    return typer.Exit(int(code))
