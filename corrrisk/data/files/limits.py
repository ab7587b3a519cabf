"""How large an input may be. Each limit is checked before the memory is spent."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa

from corrrisk.errors import InputError

_MEBIBYTE = 1 << 20


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    cure: str

    def check(self, count: int, source: str) -> None:
        if count > self.most:
            raise InputError(f"{source} is beyond the limit of {self}. {self.cure}.")

    def __str__(self) -> str:
        if self.unit.startswith("MiB"):
            return f"{self.most // _MEBIBYTE:,} {self.unit}"
        return f"{self.most:,} {self.unit}"


_TRIM = "Keep only the assets, columns and years that you need"

FILE_SIZE = Limit(512 * _MEBIBYTE, "MiB for a file's size", _TRIM)
UNPACKED_SIZE = Limit(512 * _MEBIBYTE, "MiB when unpacked", _TRIM)
LINE_LENGTH = Limit(4 * _MEBIBYTE, "MiB in one line", "Give a table, with a line for each row")
ROWS = Limit(10_000_000, "rows", _TRIM)
COLUMNS = Limit(20_000, "columns", _TRIM)
CELLS = Limit(50_000_000, "cells", _TRIM)
ASSETS = Limit(5_000, "assets", "Choose some with data.assets")
FILES = Limit(10_000, "files", "Name fewer")


def check_shape(rows: int, columns: int, source: str) -> None:
    ROWS.check(rows, source)
    COLUMNS.check(columns, source)
    CELLS.check(rows * columns, source)


def _spare_address_space() -> None:
    """Arrow's own allocator reserves a gibibyte at once, which `ulimit -v` counts as used."""
    if sys.platform != "win32":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            pa.set_memory_pool(pa.system_memory_pool())


@contextmanager
def within_memory(source: str) -> Iterator[None]:
    """A cap on memory is one more limit."""
    _spare_address_space()
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{source} is too large for the memory that this process may use. {_TRIM}, or raise "
            "the limit on memory."
        ) from None
