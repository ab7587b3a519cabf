"""The range of an axis, and round places to label."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrrisk.numerics.arrays import Floats

_MARGIN = 0.04
_ROUND_STEPS = (1, 2, 5, 10)
_SUFFIXES = ((1e9, "bn"), (1e6, "m"), (1e3, "k"))
_YEARS = (1, 2, 5, 10, 20, 50, 100, 500)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...] = ()

    def share(self, values: ArrayLike) -> Floats:
        """0 at the low end, and 1 at the high end."""
        return (np.asarray(values, dtype=np.float64) - self.low) / (self.high - self.low)


def number_scale(*series: ArrayLike, most_ticks: int = 6, margin: float = _MARGIN) -> Scale:
    """Covers every finite value."""
    values = np.concatenate([np.asarray(each, dtype=np.float64).ravel() for each in series])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    flat = math.isclose(low, high, rel_tol=1e-6)
    room = (abs(low) or 1.0) / 10 if flat else margin * (high - low)
    low, high = low - room, high + room
    least = (high - low) / most_ticks
    power = 10.0 ** math.floor(math.log10(least))
    step = next(size * power for size in _ROUND_STEPS if size * power >= least * (1 - 1e-9))
    places = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return Scale(low, high, tuple((place, _label(place, step)) for place in places))


def _label(value: float, step: float) -> str:
    size, suffix = next((pair for pair in _SUFFIXES if value and step >= pair[0] / 2), (1, ""))
    return f"{value / size:z.8g}{suffix}".replace("-", "−")


def day_numbers(dates: ArrayLike) -> Floats:
    return np.asarray(dates).astype("datetime64[D]").astype(np.float64)


def date_scale(dates: "pd.Series[pd.Timestamp]", most_ticks: int) -> Scale:
    """In `day_numbers`, labelled with days, months or years: the finest that fit."""
    first, last = np.datetime64(dates.min(), "D"), np.datetime64(dates.max(), "D")
    choices = [
        *(("D", step, "%d %b %y") for step in (1, 2, 7, 14)),
        *(("M", step, "%b %Y") for step in (1, 2, 3, 6)),
        *(("Y", step, "%Y") for step in _YEARS),
    ]
    for unit, step, form in choices:
        kind = f"datetime64[{unit}]"
        starts = np.arange(first.astype(kind), last.astype(kind) + 1)
        years_offset = 1970 if unit == "Y" else 0
        days = starts[(starts.astype(int) + years_offset) % step == 0].astype("datetime64[D]")
        days = days[days >= first]
        if len(days) <= (most_ticks if unit == "Y" else 2 * most_ticks / 3):
            labels = [format(day, form) for day in days.tolist()]
            break
    low, high = day_numbers([first, last])
    room = max((high - low) / 200, 0.5)
    return Scale(low - room, high + room, tuple(zip(day_numbers(days), labels, strict=True)))
