"""Standard output and error, where nobody may be listening."""

import errno
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any

from corrrisk.errors import InputError, RunError

_INPUT, _OUTPUT, _ERROR = 0, 1, 2
_NO_LISTENER = (errno.EPIPE, errno.EIO)


class _Forgiving(io.FileIO):
    """A reader that has gone, as `head` does, changes neither the run nor its exit code."""

    broken = False

    def write(self, data: Any, /) -> int:
        try:
            return len(data) if self.broken else super().write(data)
        except OSError as error:
            self.broken = True
            if self.fileno() == _OUTPUT and error.errno not in _NO_LISTENER:
                raise RunError(f"Cannot write to standard output: {error.strerror}.") from None
            return len(data)


def harden_streams() -> None:
    """Survive closed descriptors, closed pipes, and names that the locale cannot spell."""
    if os.name != "posix":
        return
    for descriptor in (_INPUT, _OUTPUT, _ERROR):
        try:
            os.fstat(descriptor)
        except OSError:  # The next file that is opened would otherwise receive the messages.
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    sys.stdout, sys.stderr = _text(_OUTPUT, sys.stdout), _text(_ERROR, sys.stderr)


def _text(descriptor: int, old: object) -> io.TextIOWrapper:
    buffer = io.BufferedWriter(_Forgiving(descriptor, "w", closefd=False))
    encoding = getattr(old, "encoding", "utf-8")
    return io.TextIOWrapper(buffer, encoding, "backslashreplace", line_buffering=True)


@contextmanager
def diverting_chatter(quiet: bool) -> Iterator[None]:
    """What libraries and workers print goes to standard error, and so stays out of `--json`.

    If `quiet`, it is held back, and shown only if the run fails through no fault of its input.
    """
    if not quiet:
        with _pointing(_OUTPUT, _ERROR):
            yield
        return
    with _scratch_file() as held:
        try:
            with _pointing(_OUTPUT, held.fileno()), _pointing(_ERROR, held.fileno()):
                yield
        except Exception as error:
            if not isinstance(error, InputError):
                held.seek(0)
                with suppress(OSError):
                    shutil.copyfileobj(held, sys.stderr.buffer)
            raise


def _scratch_file() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile()
    except OSError:
        return open(os.devnull, "r+b")  # noqa: PTH123


@contextmanager
def _pointing(descriptor: int, target: int) -> Iterator[None]:
    """At the level of descriptors, which compiled code and child processes obey too."""
    with ExitStack() as stack:
        _flush()
        saved = os.dup(descriptor)
        stack.callback(os.close, saved)
        stack.callback(os.dup2, saved, descriptor)
        stack.callback(_flush)
        os.dup2(target, descriptor)
        yield


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
