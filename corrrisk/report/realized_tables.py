"""How well the models forecast what the bars measured."""

from collections.abc import Iterator

import pandas as pd

from corrrisk.report.names import printable
from corrrisk.report.results import Results
from corrrisk.report.tables import Table, number_column, tabulate, text_column
from corrrisk.report.verdict_tables import MODEL
from corrrisk.report.words import ABSENT

_SERIES = {"variance": "asset", "tau": "pair"}
_LOSSES = {"squared_error": "RMSE", "qlike": "QLIKE"}
_MOST_MODELS = 8
_MOST_ROWS = 30
_SQUARED_PERCENT = 1e4


def tables(results: Results, measure: str) -> Iterator[Table]:
    """The means, who beats whom, and each series' own errors."""
    errors = results.realized_errors[results.realized_errors["measure"] == measure]
    if errors.empty:
        return
    scale, series = _SQUARED_PERCENT if measure == "variance" else 1.0, _SERIES[measure]
    errors = errors.assign(rmse=errors["rmse"] * scale)
    means = errors.groupby("model", sort=False)[["rmse", "qlike"]].mean()
    means = means.sort_values("rmse", kind="stable").reset_index()
    columns = (MODEL, number_column("rmse", "RMSE", ".4f"), number_column("qlike", "QLIKE", ".4f"))
    yield tabulate(means, columns, f"Means over the {series}s")
    models = list(means["model"][:_MOST_MODELS])
    if not results.realized_shares.empty:
        yield from _shares(results.realized_shares, measure, models)
    for key in ("rmse", "qlike"):
        yield _by_series(errors, key, series, models)


def _shares(shares: pd.DataFrame, measure: str, models: list[str]) -> Iterator[Table]:
    for loss, rows in shares[shares["measure"] == measure].groupby("loss", sort=False):
        texts = [
            f"{better:.0%} ({ABSENT if pd.isna(significant) else format(significant, '.0%')})"
            for better, significant in zip(rows["better"], rows["significant"], strict=True)
        ]
        wide = rows.assign(text=texts).pivot(index="model", columns="rival", values="text")
        rivals = [text_column(str(i), printable(model)) for i, model in enumerate(models)]
        caption = (
            f"{_LOSSES[str(loss)]}: the share of {_SERIES[measure]}s on which the row beats the "
            "column (and significantly)"
        )
        table = _numbered(wide.reindex(models), models).assign(model=models)
        yield tabulate(table, [MODEL, *rivals], caption)


def _by_series(errors: pd.DataFrame, key: str, series: str, models: list[str]) -> Table:
    wide = errors.pivot(index=["asset", "other_asset"], columns="model", values=key)
    names = [" and ".join(filter(None, pair)) for pair in wide.index]
    columns = [number_column(str(i), printable(model), ".4f") for i, model in enumerate(models)]
    cut = f": the first {_MOST_ROWS} of {len(wide):,}" if len(wide) > _MOST_ROWS else ""
    return tabulate(
        _numbered(wide, models).assign(name=names).head(_MOST_ROWS),
        [text_column("name", series.capitalize()), *columns],
        f"{key.upper()} by {series}{cut}",
    )


def _numbered(wide: pd.DataFrame, models: list[str]) -> pd.DataFrame:
    """The models' columns under their positions, as a model may bear any other column's name."""
    return wide.reindex(columns=models).set_axis(list(map(str, range(len(models)))), axis=1)
