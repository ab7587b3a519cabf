"""What makes data unusable, and what makes it suspect. Nothing here changes a number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from corrrisk.data.settings import DataSettings
from corrrisk.data.table import Table
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats

# The unit is judged by an asset's "large move": the size that one return in ten exceeds.
_LARGE_MOVE_QUANTILE = 0.9
_IMPOSSIBLE_MOVE = 0.3
_SUSPECT_MOVE = 0.15
_TINY_MOVE = 0.001
_ROWS_TO_JUDGE = 20
_HIGHEST_INTEREST = 0.05
"""A deposit's returns are all positive too, but they stay below this."""
_NEGATIVE_SHARE_OF_RETURNS = 0.2
_STALE_SHARE = 0.25
_STALE_SPELL = 10
_LONG_BREAK_DAYS = 14


def check_complete(table: Table, values: Floats) -> None:
    """Refuse a repeated date, and a cell that is empty or infinite."""
    if (repeated := table.dates.duplicated()).any():
        row = int(repeated.argmax())
        other = "" if table.lines is None else f" (also on line {table.lines[row - 1]})"
        raise InputError(f"{table.place(row)}: the date is repeated{other}. Keep one row a day.")
    if (missing := np.isnan(values)).any():
        last_gap = int(np.flatnonzero(missing.any(axis=1))[-1])
        cure = "Fill or delete such rows, or leave the asset out of data.assets"
        if last_gap + 1 < len(values):
            cure += f", or set data.start to {table.dates[last_gap + 1]:%Y-%m-%d}"
        raise InputError(
            f"{table.place(*_first(missing))}: no value ({missing.sum()} missing in all). {cure}."
        )
    if (infinite := np.isinf(values)).any():
        raise InputError(f"{table.place(*_first(infinite))}: the value is infinite. Correct it.")


def check_prices(table: Table, prices: Floats) -> None:
    """Refuse a price at or below zero."""
    if not (bad := prices <= 0).any():
        return
    row, column = _first(bad)
    cure = "Correct it, or leave the asset out of data.assets."
    if (prices[:, column] < 0).mean() > _NEGATIVE_SHARE_OF_RETURNS:
        cure = "These look like returns: set data.kind to simple_returns or log_returns."
    raise InputError(
        f"{table.place(row, column)}: a price must be above zero, "
        f"not {prices[row, column]:g}. {cure}"
    )


def check_returns(table: Table, returns: Floats, settings: DataSettings) -> list[str]:
    """Refuse decimal `returns` that cannot be what the spec declares; warn if they hardly can."""
    warnings = []
    if len(returns) >= _ROWS_TO_JUDGE:
        _refuse_prices(table, returns, settings)
        warnings = _judge_unit(table, returns, settings)
    if settings.kind == "simple_returns" and (ruin := returns <= -1).any():
        raise InputError(
            f"{table.place(*_first(ruin))}: a simple return must be above -100%. Correct it, or "
            "check data.unit and data.kind."
        )
    return warnings


def _refuse_prices(table: Table, returns: Floats, settings: DataSettings) -> None:
    positive = (returns > 0).all(axis=0)
    priced = positive & (positive.all() | (np.median(returns, axis=0) > _HIGHEST_INTEREST))
    if priced.any():
        raise InputError(
            f"{table.source}, column {table.columns[priced.argmax()]!r}: every value is positive, "
            f"like prices, but data.kind is {settings.kind}. Set data.kind to prices."
        )


def _judge_unit(table: Table, returns: Floats, settings: DataSettings) -> list[str]:
    moves = np.quantile(np.abs(returns), _LARGE_MOVE_QUANTILE, axis=0)
    asset, move = table.columns[moves.argmax()], moves.max()
    finding = f"{table.source}, column {asset!r}: one return in ten is beyond {move:.0%}."
    if move > _IMPOSSIBLE_MOVE:
        if settings.unit == "decimal":
            raise InputError(f"{finding} These look like percent: set data.unit to percent.")
        raise InputError(f"{finding} Write the returns in percent, or correct data.kind.")
    if settings.unit == "decimal" and move > _SUSPECT_MOVE:
        return [f"{finding} If these are percent, set data.unit to percent."]
    if settings.unit == "percent" and move < _TINY_MOVE:
        return [
            f"{table.source}: nine returns in ten are within {_TINY_MOVE:.1%} for every asset. "
            "If these are decimals, set data.unit to decimal."
        ]
    return []


def check_moving(table: Table, returns: Floats) -> None:
    """Refuse an asset without variance, and a return too large for a float."""
    if (overflowed := ~np.isfinite(returns)).any():
        asset = table.columns[_first(overflowed)[1]]
        raise InputError(f"{table.source}, column {asset!r}: a return overflows. Correct the data.")
    if (flat := (returns == 0).all(axis=0)).any():
        raise InputError(
            f"{table.source}, column {table.columns[flat.argmax()]!r}: the price never moves. "
            "Leave it out of data.assets; cash carries no risk, and weights need not sum to 1."
        )


def stale_assets(
    dates: pd.DatetimeIndex, assets: tuple[str, ...], returns: Floats
) -> Iterator[str]:
    """A warning for each asset with many zero returns, or a long run of them."""
    for asset, zero in zip(assets, (returns == 0).T, strict=True):
        edges = np.flatnonzero(np.diff(zero, prepend=False, append=False))
        if not len(edges):
            continue
        starts, spells = edges[::2], edges[1::2] - edges[::2]
        if zero.mean() >= _STALE_SHARE or spells.max() >= _STALE_SPELL:
            yield (
                f"{asset} looks stale: {zero.mean():.0%} of its returns are zero, {spells.max()} "
                f"in a row from {dates[starts[spells.argmax()]]:%Y-%m-%d}. Its risk may be "
                "understated."
            )


def long_breaks(dates: pd.DatetimeIndex) -> Iterator[str]:
    """A warning if rows are further apart than holidays explain."""
    days = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    if count := int((days > _LONG_BREAK_DAYS).sum()):
        row = int(days.argmax())
        yield (
            f"Rows are over {_LONG_BREAK_DAYS} days apart in {count} place(s), furthest from "
            f"{dates[row]:%Y-%m-%d} to {dates[row + 1]:%Y-%m-%d}. Each row counts as one day."
        )


def _first(marked: Bools) -> tuple[int, int]:
    row, column = np.argwhere(marked)[0]
    return int(row), int(column)
