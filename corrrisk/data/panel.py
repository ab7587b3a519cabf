"""The checked returns on which a run is made."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from corrrisk.data import checks
from corrrisk.data.settings import DataSettings
from corrrisk.data.sources import read_file, read_frame
from corrrisk.data.table import Table
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, read_only

ReturnsType = Literal["simple", "log"]

_FEWEST_ROWS = 3
_PERCENT = 100.0


@dataclass(frozen=True, eq=False)
class Panel:
    """Decimal returns of the portfolio's type: (days, assets), finite, C-contiguous, read-only.

    Dates ascend and assets are sorted by name, so the order in the file never matters.
    """

    dates: pd.DatetimeIndex
    assets: tuple[str, ...]
    returns: Floats
    warnings: tuple[str, ...] = ()
    missing: Bools | None = None
    """(days, assets): where an asset has no return of its own, and `returns` holds 0."""
    prices: Floats | None = None
    """(days + 1, assets): each asset's latest price on each day's eve; NaN before its first."""

    @cached_property
    def observed(self) -> Bools:
        return np.ones(self.returns.shape, bool) if self.missing is None else ~self.missing

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the names, dates and returns, however they were stored."""
        digest = hashlib.sha256(json.dumps(self.assets).encode())
        digest.update(self.dates.to_numpy().astype("datetime64[D]").astype("<i8").tobytes())
        digest.update(self.returns.astype("<f8").tobytes())
        return digest.hexdigest()


def load_panel(
    settings: DataSettings, returns_type: ReturnsType, frame: pd.DataFrame | None = None
) -> Panel:
    """Read `frame`, or else `settings.path`; check it, and turn it into returns."""
    table = _read(settings, frame).select(settings)
    if len(table.dates) < _FEWEST_ROWS:
        raise InputError(
            f"{table.source} has only {len(table.dates)} row(s) to use. Give it a longer history, "
            "or set an earlier data.start."
        )
    values = table.numbers()
    checks.check_complete(table, values)
    with np.errstate(over="ignore", divide="ignore"):  # `check_moving` reports what overflows.
        if settings.kind == "prices":
            checks.check_prices(table, values)
            dates, returns, warnings = table.dates[1:], _price_returns(values, returns_type), []
        else:
            values = values / _PERCENT if settings.unit == "percent" else values
            warnings = checks.check_returns(table, values, settings)
            dates, returns = table.dates, _convert(values, settings.kind, returns_type)
    checks.check_moving(table, returns)
    warnings += checks.stale_assets(dates, table.columns, returns)
    warnings += checks.long_breaks(table.dates)
    return Panel(dates, table.columns, read_only(np.ascontiguousarray(returns)), tuple(warnings))


def _read(settings: DataSettings, frame: pd.DataFrame | None) -> Table:
    if frame is not None:
        return read_frame(frame)
    if settings.path is None:
        raise InputError("data.path is missing. Set it to a CSV file of prices or returns.")
    return read_file(settings.path)


def _price_returns(prices: Floats, returns_type: ReturnsType) -> Floats:
    growth = prices[1:] / prices[:-1]
    return np.log(growth) if returns_type == "log" else growth - 1.0


def _convert(returns: Floats, kind: str, returns_type: ReturnsType) -> Floats:
    if kind == f"{returns_type}_returns":
        return returns
    return np.log1p(returns) if returns_type == "log" else np.expm1(returns)
