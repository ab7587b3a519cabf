"""The one way in which kernels are compiled.

A kernel that another one calls exists twice, optimised alone and again within its caller. Which
copy runs depends on whether the process compiled them or loaded them from the cache. So that both
give the same bits, only a kernel that Python alone calls may leave the rounding to the optimiser.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from corrrisk.errors import InputError
from corrrisk.numerics.caches import private_folder

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but corrrisk's kernels cannot run uncompiled. Unset it."
    )

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Numba's cache notices an edit to a kernel's own file only. Kernels call nothing outside their
# file except `lanes`, so its digest, and that of the options here, go into the cache's file names.
_SHARED_DIGEST = hashlib.sha256(
    b"".join(Path(__file__).with_name(name).read_bytes() for name in ("jit.py", "lanes.py"))
).hexdigest()[:8]

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_ANY_ORDER = {"contract", "reassoc", "nsz"}


def jit(function: Kernel) -> Kernel:
    """Compile on first call, with arithmetic exactly as written."""
    return _cached(function, fastmath=False)


def jit_sums(function: Kernel) -> Kernel:
    """Free to reorder sums so that they vectorise; NaN still works. No kernel may call it."""
    return _cached(function, fastmath=_ANY_ORDER)


def jit_inline(function: Kernel) -> Kernel:
    """As `jit`, but merged into the kernels that call it, so that its values stay in registers."""
    return cast(Kernel, numba.njit(fastmath=False, forceinline=True, **_OPTIONS)(function))


def jit_inline_sums(function: Kernel) -> Kernel:
    """As `jit_sums`, but merged into its caller, which no kernel may call without merging it."""
    return cast(Kernel, numba.njit(fastmath=_ANY_ORDER, forceinline=True, **_OPTIONS)(function))


class _Cache(FunctionCache):  # type: ignore[misc]
    """Treats a damaged file, as a full disk leaves, like a missing one."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling can fail in any way.
            self.flush()
            return None


def _cached(function: Kernel, fastmath: set[str] | bool) -> Kernel:
    function.__qualname__ += f"_{_SHARED_DIGEST}"
    kernel: Any = numba.njit(**_OPTIONS, fastmath=fastmath)(function)
    try:
        kernel._cache = _Cache(function)
    except RuntimeError:  # No cache folder is writable: a read-only install, and no home.
        if folder := private_folder("numba"):
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                with suppress(RuntimeError):
                    kernel._cache = _Cache(function)
            finally:
                numba.config.CACHE_DIR = usual
    return cast(Kernel, kernel)
