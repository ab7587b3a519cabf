"""Dated weights, or dated numbers of shares, from a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from corrrisk.data.sources import read_file
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings


class WeightsFile(Settings):
    """A file with a row for each date on which the portfolio changes."""

    path: Path
    timing: Literal["close", "open"] = "close"
    """A row is set at its date's `close`, and so applies from the next day; or at its `open`."""


@dataclass(frozen=True, eq=False)
class DatedAmounts:
    dates: pd.DatetimeIndex
    """Ascending, each once."""
    assets: tuple[str, ...]
    amounts: Floats
    """(dates, assets), finite."""
    warnings: tuple[str, ...] = ()


def load_weights(settings: WeightsFile) -> DatedAmounts:
    table = read_file(settings.path)
    return DatedAmounts(table.dates, table.columns, table.numbers())
