"""The results as a person reads them in a terminal."""

import math
from collections.abc import Iterator

import pandas as pd
from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from corrrisk.report.names import level_label, printable
from corrrisk.report.results import Results

WIDTH = 100
_SIGNIFICANCE = 0.05
_SMALLEST_P = 0.001
_TESTS = ("kupiec_p", "independence_p", "conditional_p")
_HEADERS = (
    *("Breaches", "Rate\n%", "Kupiec\np", "Indep.\np", "Cond.\np"),
    *("ES res.\nmean %", "Pinball\n%", "FZ0"),
)
_LEGEND = (
    f"* rejected at {_SIGNIFICANCE:.0%}.  - cannot be computed; see the notes in summary.csv.\n"
    "A negative ES residual means that ES was too small. Lower pinball and FZ0 losses are better."
)


def print_results(results: Results, console: Console) -> None:
    """A table per level, then fallbacks, repairs and warnings, within `WIDTH` columns."""
    for part in _parts(results):
        if isinstance(part, Table) and console.width < WIDTH:
            part.padding = 0
        console.print(part, width=min(console.width, WIDTH))


def _parts(results: Results) -> Iterator[RenderableType]:
    dates = results.forecasts["date"]
    yield Text(
        f"{printable(results.name)}: {len(results.run['data']['assets'])} asset(s), "
        f"{dates.nunique():,} day(s) from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}",
        style="bold",
    )
    for _, rows in results.summary.groupby(["horizon", "level"]):
        horizon, level, expected = rows[["horizon", "level", "expected"]].iloc[0]
        title = f"\n{horizon:g}-day VaR at {level_label(level)}: {expected:.1f} breaches expected"
        yield Text(title, style="bold")
        yield _level_table(rows)
    yield Text(f"\n{_LEGEND}\n", style="dim")
    yield from _events(results.summary)
    for warning in results.warnings:
        yield Text(f"Warning: {printable(warning)}", style="yellow")


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Model", overflow="fold")
    for header in headers:
        table.add_column(header, justify="right", no_wrap=True)
    return table


def _level_table(rows: pd.DataFrame) -> Table:
    table = _table(*_HEADERS)
    for row in rows.to_dict("records"):
        table.add_row(
            Text(printable(row["model"])),
            str(row["breaches"]),
            _number(100 * row["breaches"] / row["days"], 2),
            *(_p_value(row[test]) for test in _TESTS),
            _number(100 * row["es_residual_mean"], 3),
            _number(100 * row["pinball"], 4),
            _number(row["fz0"], 3),
        )
    return table


def _events(summary: pd.DataFrame) -> Iterator[RenderableType]:
    counts = summary[["model", "fallbacks", "repairs"]].drop_duplicates()
    counts = counts[counts["fallbacks"] + counts["repairs"] > 0]
    if counts.empty:
        yield Text("No fallbacks and no repairs.")
        return
    yield Text("Fallbacks and repairs (each is listed in events.csv)", style="bold")
    table = _table("Fallbacks", "Repairs")
    for model, fallbacks, repairs in counts.itertuples(index=False):
        table.add_row(Text(printable(model)), str(fallbacks), str(repairs))
    yield table


def _number(value: float, digits: int) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}f}"


def _p_value(value: float) -> Text:
    shown = f"<{_SMALLEST_P}" if value < _SMALLEST_P else _number(value, 3)
    # Rich strips a trailing space before it aligns, so the mark stands in front.
    return Text(f"*{shown}", style="red") if value < _SIGNIFICANCE else Text(shown)
