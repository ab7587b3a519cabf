"""Which rows of a table of forecasts belong to its record, and which of those are evidence.

A record runs from the first day that has both a VaR and an outcome to the last day with an
outcome, or with one that is long overdue. Inside it, a day that lacks either is missing, and a day
without risk is idle.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from corrrisk.numerics.arrays import Bools

Dates = NDArray[np.datetime64]

SERIES_KEYS = ["model", "horizon", "level"]
ROUNDING = 1e-10
"""A return or an amount of money below this is nothing."""
_LONGEST_HOLIDAY = 10
"""In weekdays."""
_LONGEST_WAIT = 60
"""The forecasts that may follow one whose horizon has passed, before its outcome is overdue."""
_OUTSIDE = {
    "early": "Rows before the first day with both a VaR and an outcome",
    "pending": "Rows whose outcome is not yet known",
    "closed": "Weekend rows without an outcome",
}


def is_missing(realized: ArrayLike, var: ArrayLike) -> Bools:
    missing: Bools = ~np.isfinite(np.add(np.asarray(realized), np.asarray(var)))
    return missing


def is_idle(realized: ArrayLike, var: ArrayLike) -> Bools:
    """No loss was forecast, and just that came true: nothing was held, or only cash or a hedge.

    ES and sigma have no say, so that adding them cannot change which days are judged.
    """
    forecast = np.asarray(var)
    idle: Bools = (forecast < ROUNDING) & (np.abs(np.asarray(realized) + forecast) < ROUNDING)
    return idle


def is_daily(dates: Dates) -> bool:
    """Whether most of these sorted dates follow the one before by a day."""
    gaps = np.diff(dates.astype("M8[D]")).astype(np.int64)
    return not len(gaps) or bool(np.median(gaps) <= 1)


def within_records(
    table: pd.DataFrame, place: Callable[[int], str]
) -> tuple[pd.DataFrame, list[str]]:
    """The rows inside each series' record, and warnings.

    The table is sorted by series and date, and `place` describes its column `line`.
    """
    series = [table[key] for key in SERIES_KEYS]
    known, weekend = table["realized"].notna(), table["date"].dt.day_of_week >= 5
    complete = known & table["var"].notna()
    begun = complete.groupby(series).cumsum() > 0
    to_come = known.groupby(series).transform("sum") - known.groupby(series).cumsum()
    trades_at_weekends = (known & weekend).groupby(series).transform("any")
    made = table["var"].notna().groupby(series)
    overdue = made.transform("sum") - made.cumsum() >= table["horizon"] + _LONGEST_WAIT
    causes = [weekend & ~trades_at_weekends, ~known & (to_come == 0) & ~overdue, ~begun]
    why = np.select(causes, ["closed", "pending", "early"], "")

    def counted(rows: pd.DataFrame) -> str:
        lines = rows["line"]  # Several VaRs may share one.
        return f"{lines.nunique():,}, first at {place(int(lines.min()))}."

    warnings = [
        f"{words} were left out: {counted(table[why == cause])}"
        for cause, words in _OUTSIDE.items()
        if (why == cause).any()
    ]
    if len(missing := table[(why == "") & ~complete]):
        warnings.append(
            f"Rows inside the record lack a VaR or an outcome: {counted(missing)} Each is an "
            "exception in the regulatory figures. If the market was closed, delete the row."
        )
    never = table[~complete.groupby(series).transform("any")].drop_duplicates(SERIES_KEYS)
    warnings += [
        f"{model!r} at level {level:g} is not judged: no row has both a VaR and an outcome."
        for model, level in zip(never["model"], never["level"], strict=True)
    ]
    kept = table[why == ""]
    return kept, [*warnings, *_absent_rows(kept)]


def _absent_rows(table: pd.DataFrame) -> Iterator[str]:
    """A day without a row may be a holiday, so it is no exception; but it may hide one."""
    cure = "Days without a row are not judged. To count one as missing, give it a row with no VaR."
    calendar, told = np.unique(table["date"].to_numpy("M8[D]")), set()
    for (model, *_), rows in table.groupby(SERIES_KEYS, sort=False):
        days = rows["date"].to_numpy("M8[D]")
        if model in told or len(days) < 2 or not is_daily(days):
            continue
        spanned = calendar[(calendar >= days[0]) & (calendar <= days[-1])]
        skipped = np.busday_count(days[:-1], days[1:]) - 1
        if len(absent := np.setdiff1d(spanned, days)):
            found = f"on {len(absent):,} of the file's days, the first on {absent[0]}"
        elif skipped.max() > _LONGEST_HOLIDAY:
            found = f"for {skipped.max():,} weekdays after {days[skipped.argmax()]}"
        else:
            continue
        told.add(model)
        yield f"{model!r} has no row {found}. {cure}"
