"""What a worker does first. It imports no numerical library, so that it takes effect at once."""

import atexit
import gc
import os
import signal
import threading
import time

_POLL_SECONDS = 0.5
_ALLOCATIONS_PER_COLLECTION = 100_000


def collect_seldom() -> None:
    """Imports make a million lasting objects, which the collector would search over and over."""
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed outright."""
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Elsewhere an orphan keeps its parent's number.
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os._exit(1)
