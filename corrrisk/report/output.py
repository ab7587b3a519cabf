"""The results of a run, to its folder."""

from pathlib import Path

from corrrisk.report.folder import Contents, write_folder
from corrrisk.report.results import Results


def write_results(results: Results, folder: Path) -> None:
    # Matplotlib is slow to import, and a run without a folder has no use for it.
    from corrrisk.report.document import report_html
    from corrrisk.report.plots import draw_plots

    plots = draw_plots(results)
    write_folder(Contents(results.tables, plots, report_html(results, plots), results.run), folder)
