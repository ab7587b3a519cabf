"""The results of a run, as the files of its folder."""

from collections.abc import Iterable

from corrrisk.report.contents import REPORT, Contents
from corrrisk.report.results import Results

_PLOTS = (
    "models",
    "correlation",
    "copula",
    "var-[0-9]*d-*[0-9]",
    "calibration-[0-9]*d-*[0-9]",
    "pit-[0-9]*d",
)


def file_patterns(tables: Iterable[str]) -> list[str]:
    """Globs of every file, other than the record, that a run with these tables may write."""
    return [*(f"{name}.csv" for name in tables), *(f"plots/{stem}.png" for stem in _PLOTS), REPORT]


def folder_contents(results: Results) -> Contents:
    # Matplotlib is slow to import, and a run without a folder has no use for it.
    from corrrisk.report.document import report_html
    from corrrisk.report.plots import draw_plots

    plots = draw_plots(results)
    return Contents(results.tables, plots, report_html(results, plots), results.run)
