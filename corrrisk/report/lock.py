"""One writer to a results folder at a time.

The lock is the system's, on an open file: it ends with its process, however that dies, and
workers do not inherit it.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from corrrisk.errors import RunError

PRIVATE = ".corrrisk"
"""The folder, within the results, of the lock, the stored work and files on their way in."""
PATIENCE_SECONDS = 2.0
"""Long enough for a dying run to let go; short enough that nightly jobs do not queue up."""
_POLL_SECONDS = 0.05


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and hold it. One that was made here and stayed empty is removed again."""
    path = folder / PRIVATE / "lock"
    made = list(takewhile(lambda parent: not parent.exists(), path.parents))
    descriptor = _acquire(path, folder)
    try:
        yield
    finally:
        with suppress(OSError):
            if made and list(path.parent.iterdir()) == [path]:
                path.unlink()
                for parent in made:
                    parent.rmdir()
        os.close(descriptor)


def _acquire(path: Path, folder: Path) -> int:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        # The last holder may remove the file at any point, even between our opening and locking.
        with ExitStack() as failure, suppress(FileNotFoundError):
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            failure.callback(os.close, descriptor)
            if _try_lock(descriptor) and os.path.samestat(os.fstat(descriptor), path.stat()):
                failure.pop_all()
                return descriptor
        time.sleep(_POLL_SECONDS)
    raise RunError(
        f"Another run is using {folder}. Nothing was changed. Wait for it to end, or choose "
        "another folder with --out."
    )


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
