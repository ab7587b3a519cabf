"""One asset's bars as they were given, and a place to keep many assets' until their turn."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, Ints

FIELDS = ("open", "high", "low", "close", "volume", "tick volume")
OPEN, HIGH, LOW, CLOSE, VOLUME, TICKS = range(len(FIELDS))
MINUTE, HOUR, DAY = 60, 3600, 86_400
_MOST_BYTES_HELD = 128 << 20


@dataclass(frozen=True, eq=False)
class RawBars:
    asset: str
    source: str
    instants: Ints
    """(bars,): seconds since 1970, on a clock that daylight saving does not move."""
    clocks: Ints
    """(bars,): the same moments on the exchange's clock."""
    values: Floats
    """(bars, fields), NaN where missing."""

    def __len__(self) -> int:
        return len(self.instants)

    def take(self, rows: Ints | Bools) -> "RawBars":
        instants, clocks = self.instants[rows], self.clocks[rows]
        return replace(self, instants=instants, clocks=clocks, values=self.values[rows])


def joined(parts: Sequence[RawBars]) -> RawBars:
    """Oldest first. Bars with one stamp stay in the order given."""
    whole = RawBars(
        parts[0].asset,
        parts[0].source + (f" and {len(parts) - 1} more" if len(parts) > 1 else ""),
        np.concatenate([part.instants for part in parts]),
        np.concatenate([part.clocks for part in parts]),
        np.concatenate([part.values for part in parts]),
    )
    return whole.take(np.argsort(whole.instants, kind="stable"))


def day_text(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def clock_text(seconds: int) -> str:
    return f"{seconds % DAY // HOUR:02}:{seconds % HOUR // MINUTE:02}"


class Spool:
    """The session must be known before any day is measured, and it takes every asset to know it.

    So bars wait here: in memory while they are few, and then in temporary files.
    """

    def __init__(self) -> None:
        self._parts: dict[str, list[RawBars | tuple[str, Path]]] = {}
        self._bytes = 0
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    @property
    def assets(self) -> tuple[str, ...]:
        return tuple(sorted(self._parts))

    def add(self, bars: RawBars) -> None:
        self._bytes += bars.instants.nbytes + bars.clocks.nbytes + bars.values.nbytes
        part = bars if self._bytes <= _MOST_BYTES_HELD else (bars.source, self._write(bars))
        self._parts.setdefault(bars.asset, []).append(part)

    def get(self, asset: str) -> RawBars:
        parts = self._parts[asset]
        return joined([p if isinstance(p, RawBars) else _read(asset, *p) for p in parts])

    def close(self) -> None:
        self._parts.clear()
        if self._folder:
            self._folder.cleanup()

    def _write(self, bars: RawBars) -> Path:
        try:
            self._folder = self._folder or tempfile.TemporaryDirectory(prefix="corrrisk-bars-")
            path = Path(self._folder.name) / f"{self._bytes}.npz"
            np.savez(path, instants=bars.instants, clocks=bars.clocks, values=bars.values)
        except OSError as error:
            raise InputError(
                f"{bars.source}: so many bars need temporary files, but writing one failed: "
                f"{error.strerror}. Set TMPDIR to a folder with room."
            ) from None
        return path


def _read(asset: str, source: str, path: Path) -> RawBars:
    with np.load(path, allow_pickle=False) as stored:
        return RawBars(asset, source, stored["instants"], stored["clocks"], stored["values"])


@contextmanager
def spooling() -> Iterator[Spool]:
    spool = Spool()
    try:
        yield spool
    finally:
        spool.close()
