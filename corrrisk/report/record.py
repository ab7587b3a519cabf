"""`run.json`: what was run, on which data, with which software, and what went wrong."""

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib import metadata
from typing import Any

import pandas as pd

from corrrisk import __version__
from corrrisk.backtest.results import Backtest
from corrrisk.backtest.tomorrow import Tomorrow
from corrrisk.data.forecast_file import ForecastFile
from corrrisk.data.panel import Panel
from corrrisk.warning_codes import code_of, coded

FORMAT = 1
FORECAST_RECORD = "forecast.json"
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "scikit-learn", "arch")


@dataclass(frozen=True)
class Timings:
    """Wall-clock time of each stage, and the CPU time of the fits over all workers."""

    loading_seconds: float
    evaluation_seconds: float
    backtest_seconds: float | None = None
    fitting_seconds: float | None = None


def run_record(
    name: str, spec: Mapping[str, Any], panel: Panel, backtest: Backtest, timings: Timings
) -> dict[str, Any]:
    """The JSON-ready record of a backtest; `spec` is the resolved one."""
    events = backtest.events
    fallbacks = events.loc[
        events["kind"] == "fallback", ["date", "model", "asset", "used", "reason"]
    ]
    repairs = events.loc[events["kind"] == "repair", "model"].value_counts()
    models = backtest.forecasts["model"].unique()
    return {
        "format": FORMAT,
        "command": "backtest",
        "name": name,
        "spec": spec,
        "unit": "decimal",
        "versions": versions(),
        "data": {"sha256": panel.digest, "assets": list(panel.assets), **_span(panel.dates)},
        **_warnings([*panel.warnings, *backtest.warnings]),
        "fallbacks": json_rows(fallbacks),
        "repairs": {model: int(repairs.get(model, 0)) for model in models},
        "fits": {model: list(labels) for model, labels in backtest.fits.items()},
        "work": asdict(backtest.work),
        "timings": _seconds(timings),
    }


def forecast_record(
    name: str, spec: Mapping[str, Any], panel: Panel, found: Tomorrow
) -> dict[str, Any]:
    """The JSON-ready record of a forecast for the day after the data."""
    return {
        "format": FORMAT,
        "command": "forecast",
        "name": name,
        "spec": spec,
        "versions": versions(),
        "data": {"sha256": panel.digest, "assets": list(panel.assets), **_span(panel.dates)},
        **_warnings(found.warnings),
        "events": json_rows(found.events),
    }


def file_record(
    file: ForecastFile, settings: Mapping[str, Any], timings: Timings
) -> dict[str, Any]:
    """The JSON-ready record of judging forecasts that were made elsewhere."""
    dates = pd.DatetimeIndex(file.forecasts["date"].unique())
    return {
        "format": FORMAT,
        "command": "evaluate",
        "name": file.name,
        "settings": settings,
        "unit": "money" if file.in_money else "decimal",
        "versions": versions(),
        "data": {"sha256": file.digest, **_span(dates)},
        **_warnings(coded("forecasts", file.warnings)),
        "timings": _seconds(timings),
    }


def summary_json(summary: pd.DataFrame) -> str:
    """The rows of the summary as a JSON array, at full precision, with null for an empty cell."""
    return json.dumps(json_rows(summary), indent=2, allow_nan=False)


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {str(column): _json_value(value) for column, value in row.items()}
        for row in table.to_dict("records")
    ]


def _json_value(value: Any) -> Any:
    if pd.isna(value):
        return None
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else value


def versions() -> dict[str, str]:
    libraries = {library: metadata.version(library) for library in _LIBRARIES}
    return {"corrrisk": __version__, "python": platform.python_version(), **libraries}


def _warnings(warnings: Sequence[str]) -> dict[str, list[str]]:
    return {"warnings": list(map(str, warnings)), "warning_codes": list(map(code_of, warnings))}


def _span(dates: pd.DatetimeIndex) -> dict[str, Any]:
    first, last = dates.min(), dates.max()
    return {"days": len(dates), "first": f"{first:%Y-%m-%d}", "last": f"{last:%Y-%m-%d}"}


def _seconds(timings: Timings) -> dict[str, float]:
    stages = asdict(timings).items()
    return {stage: round(seconds, 3) for stage, seconds in stages if seconds is not None}
