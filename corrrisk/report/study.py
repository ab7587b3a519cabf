"""A study's results, in a terminal and in a folder."""

from pathlib import Path

import yaml
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from corrrisk.report.folder import Contents, write_folder
from corrrisk.report.names import printable
from corrrisk.report.page import render
from corrrisk.report.study_entries import entry_exhibits
from corrrisk.report.study_results import Exhibit, ModelResults, StudyResults, SweepResults
from corrrisk.report.study_tables import against_constant, model_exhibits, sweep_exhibits
from corrrisk.report.terminal import WIDTH
from corrrisk.report.words import counted


def print_study(results: StudyResults, console: Console) -> None:
    """The tables and the warnings, within `WIDTH` columns."""
    width = min(console.width, WIDTH)
    heading = f"{printable(results.run['name'])}: {_setting(results)}"
    console.print(Text(heading, style="bold"), width=width)
    notes = {""}
    for exhibit in _exhibits(results):
        console.print(Text(f"\n{exhibit.table.caption}", style="bold"), width=width)
        console.print(terminal_table(exhibit), width=width)
        if exhibit.note not in notes:
            console.print(Text(exhibit.note, style="dim"), width=width)
            notes.add(exhibit.note)
    if isinstance(results, SweepResults):
        console.print(Text(f"\n{against_constant(results)}"), width=width)
    for warning in results.warnings:
        console.print(Text(f"Warning: {printable(warning)}", style="yellow"), width=width)


def write_study(results: StudyResults, folder: Path) -> None:
    # Matplotlib is slow to import.
    from corrrisk.report.study_plots import model_pictures, sweep_pictures
    from corrrisk.report.style import drawing, png

    if isinstance(results, SweepResults):
        pictures = sweep_pictures(results)
    else:
        assert isinstance(results, ModelResults)
        pictures = model_pictures(results)
    plots, descriptions = {}, {}
    with drawing():
        for picture in pictures:
            plots[picture.stem] = png(picture.figure)
            descriptions[picture.stem] = picture.description
    page = render(
        "study.html",
        name=results.run["name"],
        setting=_setting(results),
        sweeps=isinstance(results, SweepResults),
        finding=against_constant(results) if isinstance(results, SweepResults) else "",
        warnings=results.warnings,
        exhibits=_exhibits(results),
        plots=plots,
        descriptions=descriptions,
        spec=yaml.safe_dump(
            results.run["spec"], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
    )
    write_folder(Contents(results.tables, plots, page, results.run), folder)


def _exhibits(results: StudyResults) -> list[Exhibit]:
    if isinstance(results, SweepResults):
        return list(sweep_exhibits(results))
    assert isinstance(results, ModelResults)
    return [*model_exhibits(results), *entry_exhibits(results)]


def _setting(results: StudyResults) -> str:
    spec = results.run["spec"]
    if isinstance(results, SweepResults):
        scored = spec["days"] - spec["sweeps"]["training_days"]
    else:
        scored = results.summary["days"].iloc[0] // spec["replications"]
    return (
        f"{counted(spec['replications'], 'path')} of {spec['process']['type']}, with "
        f"{counted(len(results.run['data']['assets']), 'asset')} and "
        f"{counted(spec['days'], 'day')}, of which {scored:,} are scored"
    )


def terminal_table(exhibit: Exhibit) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in exhibit.table.columns:
        table.add_column(
            column.header, justify="right" if column.numeric else "left", overflow="fold"
        )
    for row in exhibit.table.rows:
        table.add_row(*(Text(cell.text) for cell in row))
    return table
