"""Whether the numbers can be what the spec says they are."""

import datetime

import numpy as np
import pandas as pd

from corrrisk.data.cleaning import Draft
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError

# The unit is judged by an asset's "large move": the size that one return in ten exceeds.
_LARGE_MOVE_QUANTILE = 0.9
_IMPOSSIBLE_MOVE = 0.3
"""For the typical asset, and a day. Rows further apart may move by the root of the time more."""
_SUSPECT_MOVE = 0.15
_TINY_MOVE = 0.001
_ROWS_TO_JUDGE = 20
_HIGHEST_INTEREST = 0.05
"""A deposit's returns are all positive too, but they stay below this."""
_NEGATIVE_SHARE_OF_RETURNS = 0.2


def check_finite(draft: Draft) -> None:
    if (infinite := np.isinf(draft.values)).any():
        raise InputError(f"{draft.place(infinite)}: the value is infinite. Correct it.")


def check_prices(draft: Draft) -> None:
    negative = draft.values < 0
    often = negative.sum(axis=0) > _NEGATIVE_SHARE_OF_RETURNS * (~np.isnan(draft.values)).sum(
        axis=0
    )
    if often.any():
        raise InputError(
            f"{draft.place(negative & often)}: many prices are below zero. These look like "
            "returns: set data.kind to simple_returns or log_returns."
        )


def check_returns(draft: Draft, settings: DataSettings) -> list[str]:
    """Refuse decimal returns that cannot be what the spec declares; warn if they hardly can."""
    frame = pd.DataFrame(draft.values, columns=list(draft.table.columns))
    frame = frame.loc[:, frame.count() >= _ROWS_TO_JUDGE]
    warnings = []
    if not frame.empty:
        _refuse_prices(draft.table.source, frame, settings)
        warnings = [] if draft.table.in_percent else _judge_unit(draft, frame, settings)
    if settings.kind == "simple_returns" and (ruin := draft.values <= -1).any():
        raise InputError(
            f"{draft.place(ruin)}: a simple return must be above -100%. Correct it, or check "
            "data.unit and data.kind."
        )
    return warnings


def _refuse_prices(source: str, returns: pd.DataFrame, settings: DataSettings) -> None:
    positive = returns.min() > 0
    large, moving = returns.median() > _HIGHEST_INTEREST, returns.median() > _TINY_MOVE
    if (priced := positive & (large | (moving & bool(positive.all())))).any():
        raise InputError(
            f"{source}, column {priced.idxmax()!r}: every value is positive, like prices, but "
            f"data.kind is {settings.kind}. Set data.kind to prices."
        )


def _judge_unit(draft: Draft, returns: pd.DataFrame, settings: DataSettings) -> list[str]:
    moves = returns.abs().quantile(_LARGE_MOVE_QUANTILE)
    spacing = np.median(np.diff(draft.dates.to_numpy()) / np.timedelta64(1, "D"))
    allowance, source = min(spacing**0.5, 2.0), draft.table.source
    finding = f"{source}, column {moves.idxmax()!r}: one return in ten is beyond {moves.max():.0%}."
    if moves.median() > allowance * _IMPOSSIBLE_MOVE or moves.max() > 1:
        if settings.unit == "decimal":
            raise InputError(f"{finding} These look like percent: set data.unit to percent.")
        raise InputError(f"{finding} Write the returns in percent, or correct data.kind.")
    if settings.unit == "decimal" and moves.max() > allowance * _SUSPECT_MOVE:
        return [f"{finding} If these are percent, set data.unit to percent."]
    if settings.unit == "percent" and moves.max() < _TINY_MOVE:
        return [
            f"{source}: nine returns in ten are within {_TINY_MOVE:.1%} for every asset. "
            "If these are decimals, set data.unit to decimal."
        ]
    return []


def check_age(draft: Draft, settings: DataSettings) -> None:
    if settings.max_age_days is None:
        return
    source, last = draft.table.source, draft.dates[-1].date()
    if not draft.table.dated:
        raise InputError(f"data.max_age_days: {source} has no dates. Add them, or remove the key.")
    if (age := (datetime.date.today() - last).days) > settings.max_age_days:
        raise InputError(
            f"{source} ends on {last}, {age:,} days ago, but data.max_age_days is "
            f"{settings.max_age_days}. Bring the data up to date."
        )
