"""The Basel traffic light and capital charge, and the FRTB's limits for a trading desk."""

import math

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import bdtr

from corrrisk.evaluation.finding import Finding
from corrrisk.evaluation.track import Track
from corrrisk.numerics.arrays import Floats, Ints

YEAR = 250
BASEL_LEVEL = 0.99
_AVERAGED_DAYS = 60
_MULTIPLIERS = np.array([3.0, 3.0, 3.0, 3.0, 3.0, 3.4, 3.5, 3.65, 3.75, 3.85, 4.0])
"""By breaches in a year; the last is for 10 or more (Chen, Härdle and Spokoiny, table 1)."""
_ZONES = np.array(["green", "yellow", "red"])
_ZONE_STARTS = (0.95, 0.9999)
"""The chance of no more breaches than were seen, at which yellow and red begin."""
_FRTB_LIMITS = {0.99: 12, 0.975: 30}


def zones(counts: Ints, rate: float) -> NDArray[np.str_]:
    """By breaches in a year. At 99%, green is up to 4 and red from 10; no breach is green."""
    index = np.searchsorted(_ZONE_STARTS, bdtr(counts, YEAR, rate), side="right")
    return np.asarray(_ZONES[np.where(counts > 0, index, 0)])


def has_traffic_light(track: Track) -> bool:
    return track.horizon == 1 and track.days >= YEAR and math.isclose(track.level, BASEL_LEVEL)


def traffic_light(track: Track) -> pd.DataFrame:
    """`TRAFFIC_LIGHT_COLUMNS` from the 250th day on, for a track that has one."""
    counts, multipliers, charges = _charges(track)
    return pd.DataFrame(
        {
            "date": track.dates[YEAR - 1 :],
            **{"model": track.model, "horizon": track.horizon, "level": track.level},
            "breaches_250": counts,
            "zone": zones(counts, track.rate),
            "multiplier": multipliers,
            "capital_charge": charges,
        }
    )


def standing(track: Track) -> Finding:
    """Where the model stands on its last day."""
    if track.horizon != 1 or track.days < YEAR:
        return Finding(note=f"Basel, FRTB: need {YEAR} one-day forecasts")
    count = int(track.breaches[-YEAR:].sum())
    values: dict[str, float | str] = {
        "breaches_250": count,
        "zone": str(zones(np.array([count]), track.rate)[0]),
    }
    if limit := _FRTB_LIMITS.get(round(track.level, 9)):
        values["frtb"] = "fail" if count > limit else "pass"
    if not has_traffic_light(track):
        return Finding(
            values, "capital: 99% only" + ("" if limit else "; FRTB: 97.5% and 99% only")
        )
    _, multipliers, charges = _charges(track)
    values |= {"multiplier": multipliers[-1], "capital_charge": charges[-1]}
    return Finding(values | {"mean_capital_charge": charges.mean()})


def _charges(track: Track) -> tuple[Ints, Floats, Floats]:
    """Breaches in the year up to each day, the multiplier and the charge: each (days - 249,)."""
    counts = sliding_window_view(track.breaches, YEAR).sum(axis=1)
    multipliers = _MULTIPLIERS[np.minimum(counts, len(_MULTIPLIERS) - 1)]
    averages = sliding_window_view(track.var[:-1], _AVERAGED_DAYS)[-len(counts) :].mean(axis=1)
    return counts, multipliers, np.maximum(multipliers * averages, track.var[YEAR - 1 :])
