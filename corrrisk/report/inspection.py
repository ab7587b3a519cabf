"""What `corrrisk validate` says."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from rich.console import RenderableType
from rich.text import Text

from corrrisk.backtest.inspection import Inspection
from corrrisk.report.names import printable, warning_line
from corrrisk.report.record import json_rows
from corrrisk.report.tables import Cell, Column, number_column, tabulate, text_column
from corrrisk.report.terminal import laid_out
from corrrisk.report.words import ABSENT, counted

_FILES_SHOWN = 10
_FINDINGS_SHOWN = 100


def inspection_record(found: Inspection) -> dict[str, Any]:
    """All of it, ready for JSON."""
    return {
        "name": found.name,
        "models": list(found.models),
        "files": [{"source": each.source, **dict(each.facts)} for each in found.reading],
        "assets": json_rows(found.assets),
        "findings": json_rows(found.findings),
        "warnings": list(found.warnings),
        "forecast_days": len(found.forecast_days),
        "problem": found.problem,
    }


def inspection_text(found: Inspection, width: int) -> Iterator[RenderableType]:
    for reading in found.reading[:_FILES_SHOWN]:
        yield Text(f"Read {printable(reading.source)}", style="bold")
        for label, text in reading.facts:
            yield Text(f"  {label}: {printable(text)}")
    if len(found.reading) > _FILES_SHOWN:
        yield Text(f"and {len(found.reading) - _FILES_SHOWN} more files; --json lists them.")
    yield ""
    yield from laid_out(tabulate(found.assets, _ASSET_COLUMNS, "Returns, in percent"), width)
    yield ""
    yield from _findings(found.findings)
    for warning in found.warnings:
        yield Text(warning_line(warning), style="yellow")
    if len(days := found.forecast_days):
        yield Text(
            f"\nThe spec can run: {counted(len(found.models), 'model')} on "
            f"{counted(len(days), 'day')}, from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}.",
            style="bold",
        )


def _findings(findings: pd.DataFrame) -> Iterator[RenderableType]:
    if findings.empty:
        yield Text("Nothing in the data looks suspect.")
        return
    yield Text(f"{counted(len(findings), 'finding')} in the data", style="bold")
    # Rare kinds matter most, and must not drown among the holidays.
    rarity = findings.groupby("kind")["kind"].transform("size")
    shown = findings.loc[rarity.sort_values(kind="stable").index[:_FINDINGS_SHOWN]]
    for kind, asset, date, detail in shown.to_numpy():
        yield Text(printable(f"  {date}  {asset or '(all)':10} {kind}: {detail}"))
    if len(findings) > len(shown):
        yield Text(f"  and {len(findings) - len(shown):,} more; --json lists them.")
    yield ""


def _date(value: Any) -> Cell:
    return Cell(ABSENT if pd.isna(value) else f"{value:%Y-%m-%d}")


_ASSET_COLUMNS = (
    text_column("asset", "Asset"),
    Column("first", "First", _date),
    Column("last", "Last", _date),
    number_column("returns", "Days", ",.0f"),
    number_column("gaps", "Gaps", ",.0f"),
    number_column("last_price", "Last price", ".7g"),
    number_column("mean", "Mean", ".3f", 100),
    number_column("deviation", "Deviation", ".2f", 100),
    number_column("minimum", "Worst", ".1f", 100),
    number_column("maximum", "Best", ".1f", 100),
)
