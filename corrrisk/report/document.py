"""`report.html`: the tables and pictures of a run, in the order in which a reader needs them."""

from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from corrrisk.report import (
    asset_tables,
    checklist,
    copulas,
    detail_tables,
    fit_tables,
    realized_tables,
    strips,
    verdict_tables,
)
from corrrisk.report.names import level_label, printable
from corrrisk.report.page import render
from corrrisk.report.results import Results
from corrrisk.report.selection import remarks, shown_cases
from corrrisk.report.tables import Table
from corrrisk.report.units import unit_of

_UNBROKEN = 10**6


def report_html(results: Results, plots: Mapping[str, bytes]) -> str:
    """`plots` is what `draw_plots` returns."""
    return render(
        "report.html",
        results=results,
        plots=plots,
        cases=sorted(shown_cases(results), key=lambda case: (case.horizon, -case.level)),
        unit=unit_of(results),
        significance=level_label(results.significance),
        confidence=level_label(1 - results.significance),
        notes=remarks(results),
        periods=list(_periods(results)),
        settings=list(_yaml_lines(results.settings)),
        verdict=verdict_tables,
        detail=detail_tables,
        fit=fit_tables,
        assets=asset_tables,
        copulas=copulas,
        realized=realized_tables,
        strips=strips,
        checklist=checklist,
    )


def _periods(results: Results) -> Iterator[tuple[str, list[Table]]]:
    for name, summary in results.periods.groupby("period", sort=False):
        period = results.settings["evaluation"]["periods"][name]
        dates = f"{period['start'] or 'the first day'} to {period['end'] or 'the last day'}"
        yield f"{printable(str(name))}: {dates}", list(verdict_tables.key_tables(results, summary))


def _yaml_lines(settings: Mapping[str, Any]) -> Iterator[str]:
    """A line per section and per model: in block style, 40 models would fill 15 pages."""
    for key, value in settings.items():
        if key == "models":
            yield "models:"
            yield from (f"  - {_flow(model)}" for model in value)
        else:
            yield _flow({key: value})[1:-1]


def _flow(mapping: Mapping[str, Any]) -> str:
    text = yaml.safe_dump(
        mapping, default_flow_style=True, sort_keys=False, allow_unicode=True, width=_UNBROKEN
    )
    return text.strip()
