"""Everything that an allocation has to say."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from corrrisk.backtest.allocation import Allocation
from corrrisk.data.panel import Panel
from corrrisk.report.record import ALLOCATE, FORMAT, json_rows, versions
from corrrisk.report.words import counted

TABLES = ("summary", "weights", "returns", "events")
PATTERNS = (
    *(f"{name}.csv" for name in TABLES),
    *("report.html", "plots/wealth.png", "plots/weights-[0-9]*.png"),
)


@dataclass(frozen=True, eq=False, repr=False)
class AllocationResults:
    """The tables of an allocation's folder, each named after its file, and `run.json` as `run`."""

    run: Mapping[str, Any]
    summary: pd.DataFrame
    weights: pd.DataFrame
    returns: pd.DataFrame
    events: pd.DataFrame

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.run["warnings"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES}

    def __repr__(self) -> str:
        return f"<AllocationResults {self.run['name']!r}: {', '.join(TABLES)}>"


def allocation_record(
    spec: Mapping[str, Any], panel: Panel, found: Allocation, seconds: float
) -> dict[str, Any]:
    """The JSON-ready record; `spec` is the resolved one."""
    fallbacks = found.events[found.events["kind"] == "fallback"]
    days = fallbacks.groupby(["model", "reason", "used"], sort=False)["date"].nunique()
    told = (
        f"Model {model!r}, on {counted(count, 'day')}: {reason}. Used instead: {used}."
        for model, reason, used, count in days.reset_index().itertuples(index=False)
    )
    return {
        "format": FORMAT,
        "command": ALLOCATE,
        "name": spec["name"],
        "spec": spec,
        "unit": "decimal",
        "versions": versions(),
        "data": {
            "sha256": panel.digest,
            "assets": list(panel.assets),
            "days": len(panel.dates),
            "first": f"{panel.dates[0]:%Y-%m-%d}",
            "last": f"{panel.dates[-1]:%Y-%m-%d}",
        },
        "baselines": dict(found.baselines),
        "warnings": [*panel.warnings, *found.warnings, *told],
        "fallbacks": json_rows(fallbacks[["date", "model", "asset", "used", "reason"]]),
        "timings": {"allocation_seconds": round(seconds, 3)},
    }
