"""Measures kept between runs, under a digest of the files, the settings and the code."""

import hashlib
import json
import platform
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, fields
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_name

from corrrisk.data.bars.association import Track
from corrrisk.data.bars.daily import Daily
from corrrisk.data.files import limits
from corrrisk.data.findings import Finding, Kind
from corrrisk.data.settings import DataSettings
from corrrisk.data.table import Reading

FORMAT = 1
_FOLDER = "measures"
_KEPT = 2
"""So that a trial with `--set` does not cost the nightly run its measures."""
_ARRAYS = ("days", "opens", "closes", "features", "pairs")
_LATER_KEYS = {"returns", "gaps", "max_age_days"}
"""They act on the days, once those are measured."""
_UNREADABLE = (OSError, EOFError, ValueError, LookupError, TypeError, RuntimeError)


class Damaged(Exception):
    """The file is there, but cannot be trusted."""


def place_of(work: Path, settings: DataSettings, files: Sequence[Path]) -> Path | None:
    """Where the measures of these files belong. None for what can be read only once, or never."""
    digest = hashlib.sha256(
        f"{_software()} {settings.model_dump_json(exclude=_LATER_KEYS)}".encode()
    )
    try:
        for file in files:
            if not file.is_file() or file.stat().st_size > limits.FILE_SIZE.most:
                return None
            with file.open("rb") as content:
                digest.update(bytes(file) + hashlib.file_digest(content, "sha256").digest())
    except OSError:
        return None
    return work / _FOLDER / f"{digest.hexdigest()[:32]}.npz"


@cache
def _software() -> str:
    libraries = " ".join(map(metadata.version, ("numpy", "numba", "pandas", "pyarrow")))
    machine = f"{platform.machine()} {get_host_cpu_name()}"
    digest = hashlib.sha256(f"{FORMAT} {machine} {libraries}".encode())
    for package in ("data", "numerics"):
        for source in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def read(place: Path) -> Daily | None:
    """None if nothing is stored. The archive's checksums show damage."""
    try:
        with place.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            notes = json.loads(stored["notes"].tobytes())
            if (notes["format"], notes["name"]) != (FORMAT, place.name):
                raise Damaged
            daily = Daily(
                source=notes["source"],
                assets=tuple(notes["assets"]),
                tracks=tuple(
                    Track(*(stored[f"{field.name}{asset}"] for field in fields(Track)))
                    for asset in range(len(notes["assets"]))
                ),
                findings=tuple(Finding(Kind(*kind), *rest) for kind, *rest in notes["findings"]),
                reading=tuple(
                    Reading(s, tuple(map(tuple, facts))) for s, facts in notes["reading"]
                ),
                warnings=tuple(notes["warnings"]),
                **{name: stored[name] for name in _ARRAYS},
            )
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (*_UNREADABLE, zipfile.BadZipFile, zlib.error):
        raise Damaged from None
    with suppress(OSError):
        place.touch()
    return daily


def write(place: Path, daily: Daily) -> None:
    """May raise `OSError`. The caller sees to it that one run uses the folder at a time."""
    notes = {
        "format": FORMAT,
        "name": place.name,
        "source": daily.source,
        "assets": daily.assets,
        "findings": [astuple(finding) for finding in daily.findings],
        "reading": [astuple(reading) for reading in daily.reading],
        "warnings": daily.warnings,
    }
    arrays: dict[str, Any] = {name: getattr(daily, name) for name in _ARRAYS}
    for asset, track in enumerate(daily.tracks):
        arrays |= {f"{field.name}{asset}": getattr(track, field.name) for field in fields(Track)}
    place.parent.mkdir(parents=True, exist_ok=True)
    partial = place.with_name("partial.npz")
    try:
        np.savez(partial, notes=np.frombuffer(json.dumps(notes).encode(), np.uint8), **arrays)
        partial.replace(place)
    finally:
        partial.unlink(missing_ok=True)
    others = [path for path in place.parent.glob("*.npz") if path != place]
    for old in sorted(others, key=lambda path: path.stat().st_mtime, reverse=True)[_KEPT - 1 :]:
        old.unlink()


def forget_measures(work: Path) -> None:
    """For a run that is to compute everything afresh."""
    with suppress(OSError):
        for path in list((work / _FOLDER).glob("*.npz")):
            path.unlink()
