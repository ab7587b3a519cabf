"""The results folder."""

import json
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from corrrisk.errors import InputError, RunError
from corrrisk.report.names import spreadsheet_text

_RECORD = "run.json"
_REPORT = "report.html"
_STAGING_PREFIX = ".corrrisk-"


@dataclass(frozen=True, eq=False)
class Contents:
    """Tables become `NAME.csv`, and the bytes of plots `plots/NAME.png`."""

    tables: Mapping[str, pd.DataFrame]
    plots: Mapping[str, bytes]
    report: str
    record: Mapping[str, Any]
    """`run.json`, which gains the list of the other files."""


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not take the results. Leaves nothing behind."""
    try:
        for target in (folder, folder / "plots"):
            paths = (target, *target.absolute().parents)
            nearest = next(path for path in paths if path.exists() or path.is_symlink())
            with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=nearest):
                pass
    except OSError as error:
        raise InputError(
            f"Cannot write results to {folder}: {error.strerror}. Choose another folder with --out."
        ) from None


def check_apart(source: Path, folder: Path, tables: Iterable[str]) -> None:
    """Refuse a folder in which one of these tables would replace the file that is read."""
    targets = (folder / f"{name}.csv" for name in tables)
    if source.exists() and any(path.exists() and path.samefile(source) for path in targets):
        raise InputError(
            f"The results would replace {source}, which is being read. "
            "Choose another folder with --out."
        )


def write_folder(contents: Contents, folder: Path) -> None:
    """Write every file aside, then move them in, so that a failure spares the last results."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=folder) as staging:
            files = _write_files(contents, Path(staging))
            outdated = _earlier_files(folder) - set(files)
            (folder / "plots").mkdir(exist_ok=True)
            for file in files:
                Path(staging, file).replace(folder / file)
        for file in outdated:
            (folder / file).unlink()
    except OSError as error:
        raise RunError(
            f"Cannot write results to {folder}: {error.strerror}. Make room there, or choose "
            "another folder with --out."
        ) from None


def _write_files(contents: Contents, folder: Path) -> list[str]:
    """Returns their names, with the record last."""
    files = []
    for name, table in contents.tables.items():
        files.append(f"{name}.csv")
        _write_table(table, folder / files[-1])
    (folder / "plots").mkdir()
    for name, png in contents.plots.items():
        files.append(f"plots/{name}.png")
        (folder / files[-1]).write_bytes(png)
    (folder / _REPORT).write_text(contents.report, encoding="utf-8", errors="backslashreplace")
    files.append(_REPORT)
    record = json.dumps({**contents.record, "files": files}, indent=2, allow_nan=False)
    (folder / _RECORD).write_text(record + "\n", encoding="utf-8")
    return [*files, _RECORD]


def _write_table(table: pd.DataFrame, path: Path) -> None:
    safe = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        texts = (text for text in table[name].unique() if isinstance(text, str))
        if formulas := {text: plain for text in texts if (plain := spreadsheet_text(text)) != text}:
            safe[name] = table[name].astype(object).replace(formulas)
    safe.to_csv(path, index=False, date_format="%Y-%m-%d", lineterminator="\n")


def _earlier_files(folder: Path) -> set[str]:
    """The tables and plots that the folder's last run says it wrote. No other is ever removed."""
    try:
        listed = json.loads((folder / _RECORD).read_bytes())["files"]
        present = (*folder.glob("*.csv"), *folder.glob("plots/*.png"))
        return {path.relative_to(folder).as_posix() for path in present} & set(listed)
    except (OSError, ValueError, KeyError, TypeError):
        return set()
