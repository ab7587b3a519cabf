"""The one way in which kernels are compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from corrrisk.numerics.caches import private_folder

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Numba's cache notices an edit to a kernel's own file only. Kernels call nothing outside their
# file except `lanes`, so its digest, and that of the options here, go into the cache's file names.
_SHARED_DIGEST = hashlib.sha256(
    b"".join(Path(__file__).with_name(name).read_bytes() for name in ("jit.py", "lanes.py"))
).hexdigest()[:8]


def jit(function: Kernel) -> Kernel:
    """Compile on first call, with arithmetic in the order written."""
    return _compile(function, {"contract"})


def jit_sums(function: Kernel) -> Kernel:
    """Compile on first call, free to reorder sums so that they vectorise. NaN still works."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def jit_inline(function: Kernel) -> Kernel:
    """As `jit`, but merged into the kernels that call it, so that its values stay in registers."""
    return _compile(function, {"contract"}, forceinline=True)


def _compile(function: Kernel, fastmath: set[str], **more: bool) -> Kernel:
    function.__qualname__ += f"_{_SHARED_DIGEST}"
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, **more}
    with suppress(RuntimeError):  # No cache folder is writable: a read-only install, and no home.
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    if folder := private_folder("numba"):
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):
                return cast(Kernel, numba.njit(cache=True, **options)(function))
        finally:
            numba.config.CACHE_DIR = usual
    return cast(Kernel, numba.njit(**options)(function))
