"""What a run puts in its folder, and the form of each file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from corrrisk.report.journal import flush
from corrrisk.report.names import spreadsheet_text
from corrrisk.report.record import FORMAT, versions

RECORD = "run.json"
REPORT = "report.html"


@dataclass(frozen=True, eq=False)
class Contents:
    """Tables become `NAME.csv`, and the bytes of plots `plots/NAME.png`."""

    tables: Mapping[str, pd.DataFrame]
    plots: Mapping[str, bytes]
    report: str | None
    record: Mapping[str, Any]
    """It gains the list of the other files, by which the next run knows them as ours."""
    written: tuple[Path, ...] = ()
    """Files too large for memory, which lie ready on the same disk, and are moved in."""


def write_contents(contents: Contents, folder: Path, record_name: str) -> list[str]:
    """Write to a new folder, through to the disk. Returns the files' names, the record's last."""
    folder.mkdir()
    files = []
    for name, table in contents.tables.items():
        files.append(f"{name}.csv")
        _write_table(table, folder / files[-1])
    for path in contents.written:
        files.append(path.name)
        path.rename(folder / path.name)
    for name, png in contents.plots.items():
        files.append(f"plots/{name}.png")
        (folder / "plots").mkdir(exist_ok=True)
        (folder / files[-1]).write_bytes(png)
    if contents.report is not None:
        files.append(REPORT)
        (folder / REPORT).write_text(contents.report, encoding="utf-8", errors="backslashreplace")
    record = {"format": FORMAT, **contents.record, "files": files}
    record.setdefault("versions", versions())
    text = json.dumps(record, indent=2, allow_nan=False)
    (folder / record_name).write_text(text + "\n", encoding="utf-8")
    flush(*folder.rglob("*"), folder)
    return [*files, record_name]


def _write_table(table: pd.DataFrame, path: Path) -> None:
    safe = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        texts = (text for text in table[name].unique() if isinstance(text, str))
        if formulas := {text: plain for text in texts if (plain := spreadsheet_text(text)) != text}:
            safe[name] = table[name].astype(object).replace(formulas)
    safe.to_csv(
        path, index=False, date_format="%Y-%m-%d", lineterminator="\n", errors="backslashreplace"
    )
