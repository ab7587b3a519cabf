"""Which rows a reader is shown, and in what order."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from corrrisk.report.names import level_label
from corrrisk.report.results import Results

# A scan of the whole distribution would fill a hundred pages.
_MOST_LEVELS = 6
_MOST_HORIZONS = 4


@dataclass(frozen=True, order=True)
class Case:
    """One horizon and level."""

    horizon: int
    level: float

    @property
    def title(self) -> str:
        return f"{self.horizon}-day VaR at {level_label(self.level)}"

    @property
    def stem(self) -> str:
        """For the name of a file."""
        return f"{self.horizon}d-{level_label(self.level).removesuffix('%')}"


def shown_cases(results: Results) -> list[Case]:
    """The highest levels of the shortest horizons."""
    summary = results.summary
    return [
        Case(int(horizon), float(level))
        for horizon in sorted(set(summary["horizon"]))[:_MOST_HORIZONS]
        for level in sorted(set(summary["level"][summary["horizon"] == horizon]))[-_MOST_LEVELS:]
    ]


def omissions(results: Results) -> list[str]:
    """A sentence, if some horizons or levels are not shown."""
    shown, total = len(shown_cases(results)), results.summary.groupby(["horizon", "level"]).ngroups
    sentence = f"Of {total} pairs of horizon and level, {shown} are shown; summary.csv has all."
    return [sentence] if shown < total else []


def remarks(results: Results) -> list[str]:
    """On how the forecasts were judged, and on what is shown of them."""
    alone = len(results.models) == 1  # Nobody misses a comparison then.
    notes = (note for note in results.notes if not (alone and note.startswith("confidence set")))
    return [*notes, *omissions(results)]


def ranked(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the best model first."""
    places = {model: place for place, model in enumerate(results.verdicts["model"])}
    return table.sort_values("model", key=lambda models: models.map(places), kind="stable")


def by_case(results: Results, table: pd.DataFrame) -> Iterator[tuple[Case, pd.DataFrame]]:
    """Each shown case that has rows in the table, with these rows ranked."""
    for case in shown_cases(results):
        rows = table[(table["horizon"] == case.horizon) & (table["level"] == case.level)]
        if len(rows):
            yield case, ranked(results, rows)


def by_horizon(results: Results, table: pd.DataFrame) -> Iterator[tuple[int, pd.DataFrame]]:
    """As `by_case`, for all levels together."""
    for horizon in sorted({case.horizon for case in shown_cases(results)}):
        if len(rows := table[table["horizon"] == horizon]):
            yield horizon, ranked(results, rows)


def by_model(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [(str(model), rows) for model, rows in table.groupby("model", sort=False)]
