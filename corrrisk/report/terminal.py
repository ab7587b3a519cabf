"""The results as a person reads them in a terminal."""

from collections.abc import Iterator
from pathlib import Path

from rich import box
from rich import table as layout
from rich.console import Console, RenderableType
from rich.text import Text

from corrrisk.report.asset_tables import pooled_tables
from corrrisk.report.fit_tables import event_counts
from corrrisk.report.names import level_label, printable, short_label, warning_line
from corrrisk.report.results import Results
from corrrisk.report.selection import remarks
from corrrisk.report.tables import Cell, Table
from corrrisk.report.verdict_tables import LOSS_NAMES, headline, key_tables, rule, rulings, scope
from corrrisk.report.words import ABSENT, counted

WIDTH = 100
_STYLES = {"": "", "good": "green", "doubtful": "yellow", "bad": "red"}
_LONGEST_NAME = 24
_PLAIN_DASHES = str.maketrans({ABSENT: "-"})
"""A figure must not turn into an escape in an ASCII terminal."""


def print_results(results: Results, console: Console, folder: Path | None = None) -> None:
    """A table per level, then whatever went wrong, then the ranking, within `WIDTH` columns."""
    width = min(console.width, WIDTH)
    for part in _evidence(results, width):
        console.print(part, width=width)
    if folder is not None:  # A folded path could not be copied.
        place = Text(f"The full report is {printable(str(folder / 'report.html'))}")
        console.print(place, soft_wrap=True)
    console.print(Text(f"\n{headline(results)}{_order(results)}", style="bold"), width=width)
    console.print(_ranking(results), width=width)


def _evidence(results: Results, width: int) -> Iterator[RenderableType]:
    yield Text(f"{printable(results.name)}: {scope(results)}", style="bold")
    for table in key_tables(results, results.summary):
        yield ""
        yield from laid_out(table, width)
    yield Text(
        "\nThe tests ask whether breaches are too many or too few, cluster, or go deeper than ES "
        f"allows.\n{rule(results)}\n* marks a p-value of {level_label(results.significance)} or "
        "less. Lower losses are better. Where a figure is missing, the notes in summary.csv say "
        "why.\n",
        style="dim",
    )
    if assets := next(pooled_tables(results), None):
        yield from laid_out(assets, width)
        yield Text("Rejected: assets with too many or too few breaches.\n", style="dim")
    if (counts := event_counts(results)).rows:
        yield from laid_out(counts, width)
    elif "events" in results.tables:
        yield Text("No fallbacks and no repairs.")
    if work := results.run.get("work"):
        computed = counted(work["computed"], "model-day")
        yield Text(f"Computed {computed}, and reused {work['reused']:,} from stored work.")
    for note in remarks(results):
        yield Text(f"Note: {printable(note)}")
    for warning in results.warnings:
        yield Text(warning_line(warning), style="yellow")


def laid_out(table: Table, width: int) -> Iterator[RenderableType]:
    yield Text(table.caption, style="bold")
    grid = layout.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    for place, column in enumerate(table.columns):
        # In a narrow terminal a header takes two lines, so that the figures keep their room.
        header = column.header if width >= WIDTH else column.header.replace(" ", "\n")
        if column.numeric:
            widest = max(len(row[place].text) for row in table.rows)
            least = max(widest, *map(len, header.split("\n")))
            grid.add_column(header, justify="right", no_wrap=True, min_width=least)
        else:
            grid.add_column(header, overflow="fold")
    for model, *figures in table.rows:
        grid.add_row(Text(short_label(model.text, 2 * _LONGEST_NAME)), *map(_text, figures))
    yield grid


def _order(results: Results) -> str:
    ranked = results.verdicts.dropna(subset="rank")
    if len(ranked) < 2:
        return ""
    return f" Ranked by {LOSS_NAMES[ranked['loss'].iloc[0]]} loss:"


def _ranking(results: Results) -> RenderableType:
    grid = layout.Table.grid(padding=(0, 2))
    grid.add_column(justify="right", no_wrap=True)
    grid.add_column(overflow="fold", max_width=_LONGEST_NAME)
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for each in rulings(results):
        grid.add_row(
            _text(Cell(each.rank)), Text(each.model), _text(each.verdict), Text(each.sentence)
        )
        for concern in each.concerns:
            grid.add_row("", "", _text(Cell("concern", "doubtful")), Text(concern))
    return grid


def _text(cell: Cell) -> Text:
    return Text(cell.text.translate(_PLAIN_DASHES), style=_STYLES[cell.tone])
