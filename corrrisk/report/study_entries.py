"""The table of a study's covariance entries."""

from collections.abc import Iterator

from corrrisk.report.study_results import Exhibit, ModelResults
from corrrisk.report.tables import number_column, tabulate, text_column

_SQUARED_PERCENT = 1e4
_COLUMNS = (
    text_column("model", "Model"),
    number_column("entry_mae", "MAE", ".4f", scale=_SQUARED_PERCENT),
    number_column("entry_error_ratio", "Error ratio", ".3f"),
    number_column("entries_won", "Entries won", ".1%"),
    number_column("entries_won_se", "s.e.", ".1%"),
)


def entry_exhibits(results: ModelResults) -> Iterator[Exhibit]:
    """One table, if the process has its covariance entries scored."""
    if "entry_mae" not in results.summary:
        return
    rows = results.summary.dropna(subset="entry_mae").drop_duplicates("model")
    note = (
        "Each model is fitted once, to the whole path. MAE is in squared percent. The ratio and "
        "the share of entries won are against the first model."
    )
    yield Exhibit(tabulate(rows, _COLUMNS, "Error of the covariance matrix's entries"), note)
