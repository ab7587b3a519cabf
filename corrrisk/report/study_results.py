"""Everything that a simulation study has to say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from corrrisk.data.panel import Panel
from corrrisk.report.record import FORMAT, versions
from corrrisk.report.tables import Table

TABLE_FILES = ("summary.csv", "bands.csv", "forecasts.csv", "events.csv")


@dataclass(frozen=True, eq=False, repr=False)
class StudyResults:
    """The tables of a study's folder, each named after its file, and `run.json` as `run`."""

    run: Mapping[str, Any]
    summary: pd.DataFrame

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.run.get("warnings", ()))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {part.name: getattr(self, part.name) for part in fields(self) if part.name != "run"}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.run.get('name')!r}: {', '.join(self.tables)}>"


@dataclass(frozen=True, eq=False, repr=False)
class SweepResults(StudyResults):
    bands: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class ModelResults(StudyResults):
    forecasts: pd.DataFrame
    events: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A table, and how to read it."""

    table: Table
    note: str


def study_record(
    spec: Mapping[str, Any], first_path: Panel, warnings: Sequence[str], seconds: float
) -> dict[str, Any]:
    """The JSON-ready record of a study; `spec` is the resolved one."""
    return {
        "format": FORMAT,
        "command": "simulate",
        "name": spec["name"],
        "spec": spec,
        "versions": versions(),
        "data": {
            "sha256": first_path.digest,
            "assets": list(first_path.assets),
            "days": len(first_path.dates),
        },
        "warnings": list(warnings),
        "timings": {"study_seconds": round(seconds, 3)},
    }
