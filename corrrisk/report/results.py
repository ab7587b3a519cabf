"""Everything that a run has to say."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The tables of the results folder, each named after its file, and `run.json` as `run`."""

    forecasts: pd.DataFrame
    summary: pd.DataFrame
    parameters: pd.DataFrame
    correlations: pd.DataFrame
    events: pd.DataFrame
    run: Mapping[str, Any]

    @property
    def name(self) -> str:
        return str(self.run["name"])

    @property
    def models(self) -> tuple[str, ...]:
        """In the spec's order."""
        return tuple(self.summary["model"].unique())

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.run["warnings"])

    def __repr__(self) -> str:
        days = self.forecasts["date"].nunique()
        return f"<Results {self.name!r}: {len(self.models)} model(s), {days} day(s)>"
