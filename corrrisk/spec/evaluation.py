"""The `evaluation` section of a spec."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from corrrisk.settings import Settings

MOST_PERIODS = 1000


class Period(Settings):
    """The forecasts dated from `start` to `end`, both included. `[start, end]` says the same."""

    start: datetime.date | None = None
    """By default, the first forecast."""
    end: datetime.date | None = None
    """By default, the last forecast."""

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, period: object) -> object:
        if not isinstance(period, list | tuple):
            return period
        if len(period) != 2:
            raise ValueError("write a period as [start, end], such as [2008-01-01, 2008-12-31]")
        return {"start": period[0], "end": period[1]}

    @field_validator("start", "end", mode="before")
    @classmethod
    def _not_a_number(cls, date: object) -> object:
        # pydantic would read a number as seconds since 1970.
        if isinstance(date, int | float) or (isinstance(date, str) and date.isdigit()):
            raise ValueError(f"{date} is not a date; write it in full, such as 2008-01-01")
        return date

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start {self.start} is after end {self.end}; swap them")
        return self


class EvaluationSettings(Settings):
    """How forecasts are judged."""

    significance: Annotated[float, Field(ge=0.001, le=0.5)] = 0.05
    """The chance that a correct model fails a row. Bands and the confidence set cover 1 - this."""
    correction: Literal["row", "holm"] = "row"
    """`row` judges each horizon and level by itself; `holm` corrects for all of them together."""
    periods: dict[str, Period] = Field(default_factory=dict, max_length=MOST_PERIODS)
    """Named stretches of time that get their own tables, such as `2008: [start, end]`."""
    simulations: Annotated[int, Field(ge=99, le=100_000)] = 1999
    """Draws behind each simulated p-value, which is never below 1 / (simulations + 1)."""

    @field_validator("periods", mode="before")
    @classmethod
    def _names_are_text(cls, periods: object) -> object:
        if not isinstance(periods, dict):
            return periods
        named = {str(name): period for name, period in periods.items()}
        if len(named) < len(periods):
            raise ValueError("two periods have the same name; rename one")
        return named

    def __hash__(self) -> int:
        periods = frozenset(self.periods.items())
        return hash((self.significance, self.correction, self.simulations, periods))
