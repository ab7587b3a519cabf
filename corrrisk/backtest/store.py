"""Stored work: what each model made of each block, so that a rerun computes only what is new.

A file is named by a digest of everything that its numbers depend on: the block's data, the
model's settings, the seed, the code and the processor. So nothing is ever invalidated; what no
longer applies is simply not asked for, and is cleared away after a run.
"""

import gzip
import hashlib
import json
import math
import platform
import re
import sys
import uuid
import zlib
from collections.abc import Iterator
from dataclasses import astuple, fields
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name

from corrrisk.backtest.plan import Block
from corrrisk.backtest.records import Estimate, Forecast, Track
from corrrisk.backtest.revisions import SAME_RETURN
from corrrisk.data.measures import Measures
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats
from corrrisk.spec.models import Model

FORMAT = 1
_OURS = re.compile(r"[0-9a-f]{32}\.(json\.gz|partial)")
_NUMERICAL_PACKAGES = ("numerics", "data", "marginals", "dependence", "risk", "backtest")
_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "arch")


class Damaged(Exception):
    """A stored file is there, but cannot be trusted."""


@cache
def software() -> str:
    """All that could change a forecast's last bit, other than spec and data."""
    processor = numba.config.CPU_NAME or get_host_cpu_name(), numba.config.CPU_FEATURES
    return f"{FORMAT} {platform.machine()} {processor} {code_digest()}"


@cache
def code_digest() -> str:
    """Of the code that forecasts, and of the versions of the libraries that it uses."""
    digest = hashlib.sha256(" ".join(map(metadata.version, _LIBRARIES)).encode())
    for package in _NUMERICAL_PACKAGES:
        for source in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def block_digest(block: Block) -> str:
    """Of everything in a block but its models."""
    digest = hashlib.sha256(software().encode())
    for value in _contents(block):
        if isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode())
            digest.update(np.ascontiguousarray(value).data)
        else:
            digest.update(repr(value).encode())
    return digest.hexdigest()


def _contents(record: Block | Measures) -> Iterator[object]:
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, Measures):
            yield from _contents(value)
        elif isinstance(record, Block) and field.name in ("returns", "weights", "realized"):
            yield from _rounded(value)
        elif field.name != "models":
            yield value


def _rounded(values: Floats) -> tuple[float, Floats]:
    """A vendor that rescales its prices changes only last bits. Tiny values keep their digits."""
    largest = float(np.abs(np.nan_to_num(values)).max(initial=0))
    step = SAME_RETURN * min(1.0, 2.0 ** (math.frexp(largest)[1] + 6))
    return step, np.round(values / step) + 0.0


class Store:
    """A folder of gzipped JSON. The caller sees to it that one run uses it at a time."""

    def __init__(self, folder: Path, fresh: bool = False, lender: "Store | None" = None) -> None:
        """What this store lacks is copied from the `lender`, if that has it."""
        self.folder, self._fresh, self._lender = folder, fresh, lender
        self._used: set[str] = set()
        self._written: set[str] = set()
        self._shared: dict[str, list[Estimate]] = {}
        self.damaged = 0
        self.failure: OSError | None = None
        """Why work could not be saved. That costs time later, but spoils nothing now."""

    def load(self, digest: str, model: Model) -> Track | None:
        if self._fresh:
            return None
        try:
            days = self._read(_name(digest, "forecasts", model.identity()))
            estimates = {
                part: self._estimates(_name(digest, part, key))
                for part, key in model.parts().items()
            }
            return Track([_forecast(day) for day in days], estimates)
        except FileNotFoundError:
            if self._lender and (track := self._lender.load(digest, model)):
                self.save(digest, model, track)
                return track
            return None
        except (Damaged, TypeError, ValueError):
            self.damaged += 1
            return None

    def save(self, digest: str, model: Model, track: Track) -> None:
        for part, key in model.parts().items():
            rows = ([row.date, row.asset, row.parameters] for row in track.estimates[part])
            self._write(_name(digest, part, key), rows)
        self._write(_name(digest, "forecasts", model.identity()), map(_plain, track.forecasts))

    def clear_unused(self) -> None:
        """Keep what this run used, and as many files again of the newest others.

        The slack lets a trial with `--set` pass without costing the nightly run its work.
        """
        try:
            others = [path for path in self.folder.iterdir() if _OURS.fullmatch(path.name)]
            others = [path for path in others if path.name not in self._used]
            others.sort(key=lambda path: (path.suffix == ".gz", path.stat().st_mtime), reverse=True)
            for rank, path in enumerate(others):
                if rank >= len(self._used) or path.suffix != ".gz":
                    path.unlink()
        except FileNotFoundError:
            pass
        except OSError as error:
            self.failure = error

    def _estimates(self, name: str) -> list[Estimate]:
        """Read once for all the models that share the part."""
        if name not in self._shared:
            self._shared[name] = [
                Estimate(sys.intern(date), sys.intern(asset), parameters)
                for date, asset, parameters in self._read(name)
            ]
        return self._shared[name]

    def _read(self, name: str) -> Any:
        try:
            document = json.loads(gzip.decompress((self.folder / name).read_bytes()))
            if (document["format"], document["name"]) != (FORMAT, name):
                raise Damaged
            rows = document["rows"]
            (self.folder / name).touch()
        except FileNotFoundError:
            raise
        except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
            raise Damaged from None
        self._used.add(name)
        return rows

    def _write(self, name: str, rows: Iterator[Any]) -> None:
        if name in self._written:
            return
        self._used.add(name)
        self._written.add(name)
        text = json.dumps({"format": FORMAT, "name": name, "rows": list(rows)})
        partial = self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(gzip.compress(text.encode(), compresslevel=1))
            partial.replace(self.folder / name)
        except OSError as error:
            self.failure = error


def _name(*parts: str) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32] + ".json.gz"


def _plain(forecast: Forecast) -> dict[str, Any]:
    """JSON writes a float with as many digits as it takes to read back the same bits."""
    return vars(forecast) | {"notes": [astuple(note) for note in forecast.notes]}


def _forecast(day: dict[str, Any]) -> Forecast:
    day["notes"] = tuple(Note(*note) for note in day["notes"])
    return Forecast(**day)
