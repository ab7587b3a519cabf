"""The `risk` section of a spec."""

from typing import Annotated

from pydantic import Field, field_validator

from corrrisk.settings import Settings

MOST_LEVELS = 1000
LONGEST_HORIZON = 260
_THINNEST_TAIL = 1e-6

Horizon = Annotated[int, Field(ge=1, le=LONGEST_HORIZON, strict=True)]


class RiskSettings(Settings):
    levels: tuple[float, ...] = Field((0.95, 0.975, 0.99), min_length=1, max_length=MOST_LEVELS)
    """Confidence levels, such as 0.99."""
    horizons: tuple[Horizon, ...] = Field((1,), min_length=1)
    """In days."""
    paths: int = Field(10_000, ge=100)
    """The simulated paths behind each forecast of more than one day."""
    per_asset: bool = False
    """Also backtest the one-day VaR of each asset held alone."""

    @field_validator("levels", "horizons", mode="before")
    @classmethod
    def _as_list(cls, values: object) -> object:
        return [values] if isinstance(values, int | float | str) else values

    @field_validator("levels", mode="before")
    @classmethod
    def _not_percent(cls, levels: object) -> object:
        for level in levels if isinstance(levels, list | tuple) else [levels]:
            in_percent = isinstance(level, str) and "%" in level
            if in_percent or (isinstance(level, int | float) and not 0 < level < 1):
                raise ValueError(
                    f"{level} is not a level. Write a confidence between 0 and 1: "
                    "0.99 for the 99% VaR, whose tail is 1%"
                )
        return levels

    @field_validator("levels")
    @classmethod
    def _within_bounds(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        cls._not_percent(levels)  # A quoted number has only now become one.
        if not _THINNEST_TAIL <= min(levels) <= max(levels) <= 1 - _THINNEST_TAIL:
            raise ValueError(f"keep levels between {_THINNEST_TAIL:f} and {1 - _THINNEST_TAIL:f}")
        return levels

    @field_validator("levels", "horizons")
    @classmethod
    def _in_order(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(values)))
