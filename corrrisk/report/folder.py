"""The results folder."""

import json
import tempfile
from pathlib import Path

import pandas as pd

from corrrisk.errors import InputError, RunError
from corrrisk.report.names import spreadsheet_text
from corrrisk.report.results import Results

_RECORD = "run.json"
_TABLES = ("forecasts", "summary", "parameters", "correlations", "events")
_STAGING_PREFIX = ".corrrisk-"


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


def write_results(results: Results, folder: Path) -> None:
    """Write every file aside, then move them in, so that a failure spares the last results."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=folder) as staging:
            files = _write_files(results, Path(staging))
            outdated = _earlier_plots(folder) - set(files)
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


def _write_files(results: Results, folder: Path) -> list[str]:
    """Returns their names, with the record last."""
    from corrrisk.report.plots import write_plots  # Matplotlib is slow to import.

    for table in _TABLES:
        _write_table(getattr(results, table), folder / f"{table}.csv")
    plots = [f"plots/{name}" for name in write_plots(results, folder / "plots")]
    files = [*(f"{table}.csv" for table in _TABLES), *plots]
    record = json.dumps({**results.run, "files": files}, indent=2, allow_nan=False)
    (folder / _RECORD).write_text(record + "\n", encoding="utf-8")
    return [*files, _RECORD]


def _write_table(table: pd.DataFrame, path: Path) -> None:
    names = {
        column: table[column].map(spreadsheet_text, na_action="ignore")
        for column in ("model", "asset", "fit")
        if column in table
    }
    table.assign(**names).to_csv(path, index=False, date_format="%Y-%m-%d", lineterminator="\n")


def _earlier_plots(folder: Path) -> set[str]:
    """The plots that the folder's last run says it wrote. No other file is ever removed."""
    try:
        listed = json.loads((folder / _RECORD).read_bytes())["files"]
        return {f"plots/{path.name}" for path in (folder / "plots").glob("*.png")} & set(listed)
    except (OSError, ValueError, KeyError, TypeError):
        return set()
