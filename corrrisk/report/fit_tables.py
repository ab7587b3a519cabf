"""What only a backtest knows: its fallbacks and repairs, and how well the marginals fit."""

from collections.abc import Iterator

from corrrisk.evaluation.diagnostics import SIGNIFICANCE
from corrrisk.report.names import printable
from corrrisk.report.results import Results
from corrrisk.report.tables import Table, number_column, p_column, tabulate, text_column
from corrrisk.report.units import PERCENT
from corrrisk.report.verdict_tables import MODEL

_ASSET = text_column("asset", "Asset")
_MOST_REASONS = 20
_MOST_ROWS = 60
"""Of a table with a row per asset; its file has the rest."""
_RESIDUAL_TESTS = {
    "ljung_box": "Ljung-Box",
    "portmanteau": "Weighted portmanteau",
    "kolmogorov": "Kolmogorov-Smirnov",
}
_SPREAD = {
    **{"mean": "Mean", "q05": "5%", "q25": "25%"},
    **{"median": "Median", "q75": "75%", "q95": "95%"},
}


def event_counts(results: Results) -> Table:
    """The models that had any."""
    counts = results.summary[["model", "fallbacks", "repairs"]].drop_duplicates("model")
    columns = (number_column(key, key.capitalize(), ",.0f") for key in ("fallbacks", "repairs"))
    touched = counts[counts["fallbacks"] + counts["repairs"] > 0]
    return tabulate(touched, [MODEL, *columns], "Fallbacks and repairs, listed in events.csv")


def event_reasons(results: Results) -> Table:
    keys = ["kind", "asset", "reason", "used"]
    groups = results.events.groupby(keys, dropna=False, sort=False)["date"]
    reasons = groups.nunique().sort_values(ascending=False, kind="stable").reset_index(name="days")
    columns = (
        *(text_column(key, key.capitalize()) for key in keys),
        number_column("days", "Days", ",.0f"),
    )
    caption = _first("Their causes, commonest first", len(reasons), _MOST_REASONS)
    return tabulate(reasons.head(_MOST_REASONS), columns, caption)


def moments_table(results: Results) -> Table:
    moments = results.moments
    columns = (
        _ASSET,
        number_column("days", "Days", ",.0f"),
        *(
            PERCENT.column(moments, key, key.capitalize())
            for key in ("mean", "deviation", "minimum", "maximum")
        ),
        number_column("skewness", "Skewness", ".2f"),
        number_column("excess_kurtosis", "Excess kurtosis", ".2f"),
        number_column("jarque_bera", "Jarque-Bera", ",.1f"),
        p_column("jarque_bera_p", "p", SIGNIFICANCE),
    )
    caption = _first("Daily returns", len(moments), _MOST_ROWS)
    return tabulate(moments.head(_MOST_ROWS), columns, caption)


def residual_tables(results: Results) -> Iterator[Table]:
    """The counts of rejections and, if it is short, each asset's tests."""
    fit, tests = text_column("fit", "Fit"), _RESIDUAL_TESTS.items()
    counts = (number_column(key, header, ",.0f") for key, header in tests)
    yield tabulate(
        results.rejections,
        [fit, number_column("assets", "Assets", ",.0f"), *counts],
        f"Assets rejected at {SIGNIFICANCE:.0%}",
    )
    if len(results.residual_tests) <= _MOST_ROWS:
        p_values = (p_column(f"{key}_p", header, SIGNIFICANCE) for key, header in tests)
        yield tabulate(results.residual_tests, [fit, _ASSET, *p_values], "Each asset's p-values")


def spread_tables(results: Results) -> Iterator[Table]:
    columns = [number_column(key, header, "#.3g") for key, header in _SPREAD.items()]
    for fit, rows in results.parameter_spread.groupby("fit", sort=False):
        yield tabulate(rows, [text_column("parameter", "Parameter"), *columns], printable(str(fit)))


def _first(caption: str, rows: int, most: int) -> str:
    return caption if rows <= most else f"{caption}: the first {most} of {rows:,}"
