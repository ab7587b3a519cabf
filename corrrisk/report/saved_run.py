"""A results folder, read back."""

import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from corrrisk.errors import InputError, RunError
from corrrisk.evaluation.columns import KEY_COLUMNS
from corrrisk.evaluation.compare import VALUES
from corrrisk.report.contents import RECORD
from corrrisk.report.folder import settle
from corrrisk.report.journal import JOURNAL
from corrrisk.report.names import spreadsheet_text
from corrrisk.report.record import FORMAT

FORECASTS = "forecasts.csv"
_KEYS = ["date", *KEY_COLUMNS]
_ATTEMPTS = 5


@dataclass(frozen=True, eq=False)
class SavedRun:
    record: Mapping[str, Any]
    forecasts: pd.DataFrame
    """With `date` as YYYY-MM-DD."""

    @property
    def settings(self) -> Any:
        return self.record.get("spec", self.record.get("settings"))


def read_run(folder: Path) -> SavedRun:
    """Both files are of one run. Nothing is written, unless a killed run left its work half in."""
    for _ in range(_ATTEMPTS):
        try:
            if (folder / JOURNAL).exists():
                settle(folder)
            text = (folder / RECORD).read_bytes()
            record = _record(text, folder / RECORD)
            table = (folder / FORECASTS).read_bytes()
            if text == (folder / RECORD).read_bytes():
                return SavedRun(record, _forecasts(table, folder / FORECASTS))
        except OSError as error:
            if not (isinstance(error, FileNotFoundError) and (folder / JOURNAL).exists()):
                raise InputError(
                    f"Cannot read {error.filename or folder}: {error.strerror}. Give a results "
                    f"folder, with {FORECASTS} and {RECORD}."
                ) from None
    raise RunError(f"{folder} keeps changing. Compare when the runs that write there have ended.")


def _record(text: bytes, path: Path) -> dict[str, Any]:
    try:
        record = json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or type(record.get("format")) is not int:
        raise InputError(f"{path} is damaged, or not corrrisk's. Make the results again.")
    if record["format"] > FORMAT:
        raise InputError(
            f"{path} has format {record['format']}, from a newer corrrisk; this one reads format "
            f"{FORMAT}. Upgrade corrrisk."
        )
    return record


def _forecasts(content: bytes, path: Path) -> pd.DataFrame:
    try:
        return _parse(content)
    except (ValueError, OverflowError) as error:
        reason = str(error).strip().splitlines()[0].rstrip(".")
        raise InputError(f"{path} is damaged: {reason}. Make the results again.") from None


def _parse(content: bytes) -> pd.DataFrame:
    readers: dict[str, Callable[[str], Any]] = dict.fromkeys(VALUES, _number)
    readers |= {"date": str, "model": _unescaped, "horizon": int, "level": float}
    table = pd.read_csv(io.BytesIO(content), converters=readers, keep_default_na=False)
    if absent := [name for name in (*_KEYS, "realized", "var") if name not in table]:
        raise ValueError(f"it has no column {absent[0]}")
    # A missing day has no VaR, but it has the `breach` that follows.
    cut = table[[*_KEYS, "breach" if "breach" in table else "var"]].replace("", None).isna()
    if table.empty or cut.any(axis=None):
        raise ValueError("it has no forecast, or a row is cut short")
    if not table["date"].str.fullmatch(r"\d{4}-\d\d-\d\d").all():
        raise ValueError("a date is not written as YYYY-MM-DD")
    if table.duplicated(_KEYS).any():
        raise ValueError(f"line {table.duplicated(_KEYS).argmax() + 2} repeats a forecast")
    return table


def _number(text: str) -> float:
    """Python's reading is exact to the last bit, which that of pandas need not be."""
    return float(text or "nan")


def _unescaped(name: str) -> str:
    return name[1:] if spreadsheet_text(name[1:]) == name else name
