"""Each asset's own VaR."""

from collections.abc import Iterator

import pandas as pd

from corrrisk.report.names import level_label
from corrrisk.report.results import Results
from corrrisk.report.selection import ranked, shown_cases
from corrrisk.report.tables import Table, number_column, p_column, tabulate, text_column
from corrrisk.report.verdict_tables import MODEL

_COUNTS = (
    number_column("breaches", "Breaches", ",.0f"),
    number_column("expected", "Expected", ",.1f"),
)
_MOST_ROWS = 20


def pooled_tables(results: Results) -> Iterator[Table]:
    """A row per model, from the highest level down."""
    columns = (
        MODEL,
        *_COUNTS,
        number_column("assets", "Assets", ",.0f"),
        number_column("rejected", "Rejected", ",.0f"),
        number_column("most_in_a_day", "Worst day", ",.0f"),
        p_column("ljung_box_exact_p", "Runs p", results.significance),
        p_column("halves_p", "Same assets p", results.significance),
    )
    for level, rows in _by_level(results, results.asset_clustering):
        yield tabulate(ranked(results, rows), columns, f"Each asset's own 1-day VaR at {level}")


def worst_tables(results: Results) -> Iterator[Table]:
    """The models and assets whose breach counts are least likely."""
    columns = (
        MODEL,
        text_column("asset", "Asset"),
        number_column("days", "Days", ",.0f"),
        *_COUNTS,
        p_column("kupiec_exact_p", "Kupiec p", results.significance),
        p_column("clustering_p", "Clustering p", results.significance),
    )
    for level, rows in _by_level(results, results.asset_summary):
        worst = rows.sort_values("kupiec_exact_p", kind="stable").head(_MOST_ROWS)
        caption = f"At {level}: {len(worst)} of {len(rows):,}, least likely first"
        yield tabulate(worst, columns, caption)


def _by_level(results: Results, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    levels = set() if table.empty else {case.level for case in shown_cases(results)}
    for level in sorted(levels, reverse=True):
        yield level_label(level), table[table["level"] == level]
