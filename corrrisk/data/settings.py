"""The `data` section of a spec."""

import datetime
from collections import Counter
from pathlib import Path
from typing import Literal

from pydantic import field_validator

from corrrisk.settings import Settings


class DataSettings(Settings):
    """Where the numbers are, and what they mean."""

    path: Path | None = None
    """A CSV file with a column of dates and a column per asset. Python may pass a frame instead."""
    kind: Literal["prices", "simple_returns", "log_returns"] = "prices"
    """What the numbers are."""
    unit: Literal["decimal", "percent"] = "decimal"
    """The unit of returns in the file. Prices need none."""
    assets: tuple[str, ...] | None = None
    """The columns to use; by default, all."""
    start: datetime.date | None = None
    """Earlier rows are ignored."""

    @field_validator("assets")
    @classmethod
    def _each_once(cls, assets: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if assets is not None and not assets:
            raise ValueError("name at least one asset, or leave the key out to use all")
        for asset, count in Counter(assets or ()).items():
            if count > 1:
                raise ValueError(f"{asset!r} is listed {count} times; list it once")
        return assets
