"""Everything that an allocation has to say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from corrrisk.backtest.allocation import Allocation
from corrrisk.data.panel import Panel
from corrrisk.report.record import FORMAT, json_rows, versions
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
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Empty, and not among `tables`, unless one of `evaluation.periods` has a return."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.run["warnings"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        names = TABLES if self.periods.empty else (*TABLES, "periods")
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"<AllocationResults {self.run['name']!r}: {', '.join(self.tables)}>"


def allocation_record(
    spec: Mapping[str, Any], panel: Panel, found: Allocation, periods: pd.DataFrame, seconds: float
) -> dict[str, Any]:
    """The JSON-ready record; `spec` is the resolved one."""
    fallbacks = found.events[found.events["kind"] == "fallback"]
    days = fallbacks.groupby(["model", "reason", "used"], sort=False)["date"].nunique()
    told = (
        f"Model {model!r}, on {counted(count, 'day')}: {reason}. Used instead: {used}."
        for model, reason, used, count in days.reset_index().itertuples(index=False)
    )
    idle = (
        f"Period {name!r} holds no day of the allocation. Check its dates in evaluation.periods."
        for name in spec["evaluation"]["periods"]
        if not (periods["period"] == name).any()
    )
    return {
        "format": FORMAT,
        "command": "allocate",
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
        "warnings": [*panel.warnings, *found.warnings, *idle, *told],
        "fallbacks": json_rows(fallbacks[["date", "model", "asset", "used", "reason"]]),
        "timings": {"allocation_seconds": round(seconds, 3)},
    }
