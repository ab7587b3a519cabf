"""A table of forecasts, cut into one series per model, horizon and level."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from corrrisk.data.forecast_days import Dates, is_daily, is_idle, is_missing
from corrrisk.errors import InputError
from corrrisk.evaluation.columns import KEY_COLUMNS
from corrrisk.numerics.arrays import Bools, Floats, Ints

_VALUES = ("realized", "var", "es", "mean", "sigma", "pit")
_EXPECTED_DIGITS = 9
"""1 - 0.99 is not 0.01 in binary; rounding keeps 5 expected breaches from reading 5.000000004."""


@dataclass(frozen=True, eq=False)
class Missing:
    """The days that lack a VaR or an outcome, each with its VaR if it has one: (missing days,)."""

    dates: Dates
    var: Floats


@dataclass(frozen=True, eq=False)
class Track:
    """One model's forecasts at one horizon and level, oldest first.

    It holds the days that are evidence, of which there may be none; missing and idle days are not.
    Arrays are (days,). `es`, `sigma` and `pit` are NaN where they were not given, and `mean` 0.
    """

    model: str
    horizon: int
    level: float
    dates: Dates
    realized: Floats
    var: Floats
    es: Floats
    mean: Floats
    sigma: Floats
    pit: Floats
    overlap: int
    """Rows this far apart share no day's return; 1 if no rows do."""
    daily: bool
    """Whether there is a row for each trading day, rather than for each week or month."""
    missing: Missing
    idle_days: int
    calendar: Dates
    """Every day that has a row, be it judged, missing or idle."""

    @property
    def days(self) -> int:
        return len(self.dates)

    @property
    def rate(self) -> float:
        """The promised chance of a breach."""
        return 1.0 - self.level

    @property
    def expected(self) -> float:
        return round(self.days * self.rate, _EXPECTED_DIGITS)

    @cached_property
    def breaches(self) -> Bools:
        return self.realized < -self.var

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.breaches))

    @cached_property
    def has_es(self) -> bool:
        return not np.isnan(self.es).any()

    @cached_property
    def has_sigma(self) -> bool:
        return bool((self.sigma > 0).all())

    @cached_property
    def has_pit(self) -> bool:
        return bool(((self.pit >= 0) & (self.pit <= 1)).all())

    @cached_property
    def subsamples(self) -> tuple[Self, ...]:
        """Series without overlap that together hold every row once."""
        if self.overlap == 1:
            return (self,)
        starts = range(min(self.overlap, self.days))
        return tuple(self._every_nth(start) for start in starts)

    def _every_nth(self, start: int) -> Self:
        rows = slice(start, None, self.overlap)
        arrays = {name: getattr(self, name)[rows] for name in ("dates", *_VALUES)}
        return replace(self, overlap=1, **arrays)


def split(forecasts: pd.DataFrame) -> list[Track]:
    """The tracks in their order of appearance."""
    dates = dates_of(forecasts)
    values = forecasts.reindex(columns=list(_VALUES)).to_numpy(np.float64, na_value=np.nan)
    values = np.where(np.isfinite(values), values, np.nan)
    groups = forecasts.groupby(list(KEY_COLUMNS), sort=False, dropna=False, observed=True)
    tracks = []
    for rows in sorted(map(np.asarray, groups.indices.values()), key=lambda rows: rows[0]):
        model, horizon, level = (forecasts[key].iloc[rows[0]] for key in KEY_COLUMNS)
        _check_key(model, horizon, level)
        rows = rows[np.argsort(dates[rows], kind="stable")]
        tracks.append(_track(model, int(horizon), float(level), dates[rows], values[rows], rows))
    return tracks


def dates_of(table: pd.DataFrame) -> Dates:
    """The `date` column in local time, whatever its type."""
    return pd.DatetimeIndex(table["date"]).tz_localize(None).as_unit("us").to_numpy()


def _check_key(model: str, horizon: float, level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"model {model!r} has level {level}; write a confidence such as 0.99")
    if not (horizon >= 1 and horizon % 1 == 0):
        raise InputError(f"model {model!r} has horizon {horizon}; write a whole number of days")


def _track(
    model: str, horizon: int, level: float, dates: Dates, values: Floats, rows: Ints
) -> Track:
    if (undated := np.isnat(dates)).any():
        raise InputError(
            f"model {model!r} has a missing date in row {rows[undated][0] + 1}; "
            "fill it in or drop the row"
        )
    if (repeated := dates[1:] == dates[:-1]).any():
        raise InputError(
            f"model {model!r} has two forecasts dated {dates[1:][repeated][0].astype('M8[D]')} "
            f"at horizon {horizon} and level {level}; keep one"
        )
    realized, var = values[:, 0], values[:, 1]
    missing, idle = is_missing(realized, var), is_idle(realized, var)
    judged = ~(missing | idle)
    arrays = dict(zip(_VALUES, np.ascontiguousarray(values[judged].T), strict=True))
    arrays["mean"] = np.nan_to_num(arrays["mean"])
    return Track(
        model,
        horizon,
        level,
        dates[judged],
        **arrays,
        overlap=_overlap(dates[judged], horizon),
        daily=is_daily(dates),
        missing=Missing(dates[missing], var[missing]),
        idle_days=int(idle.sum()),
        calendar=dates,
    )


def _overlap(dates: Dates, horizon: int) -> int:
    if horizon == 1 or len(dates) < 2:
        return 1
    days = dates.astype("M8[D]")
    trades_at_weekends = not np.is_busday(days).all()
    week = "1111111" if trades_at_weekends else "1111100"
    closest = int(np.busday_count(days[:-1], days[1:], weekmask=week).min())
    return math.ceil(horizon / max(closest, 1))
