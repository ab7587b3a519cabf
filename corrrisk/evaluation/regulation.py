"""The Basel traffic light and capital charge, and the FRTB's limits for a trading desk.

Regulation counts exceptions: the breaches, and the days that lack a VaR or an outcome.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import bdtr

from corrrisk.data.forecast_days import Dates
from corrrisk.evaluation.finding import Finding
from corrrisk.evaluation.track import Track
from corrrisk.numerics.arrays import Bools, Floats, Ints

YEAR = 250
BASEL_LEVEL = 0.99
_AVERAGED_DAYS = 60
_TO_TEN_DAYS = math.sqrt(10)
"""Capital is held against a ten-day VaR, which may be scaled up from that of one day."""
_MULTIPLIERS = np.array([3.0, 3.0, 3.0, 3.0, 3.0, 3.4, 3.5, 3.65, 3.75, 3.85, 4.0])
"""By breaches in a year; the last is for 10 or more (Chen, Härdle and Spokoiny, table 1)."""
_ZONES = np.array(["green", "yellow", "red"])
_ZONE_STARTS = (0.95, 0.9999)
"""The chance of no more breaches than were seen, at which yellow and red begin."""
FRTB_LIMITS = {0.99: 12, 0.975: 30}


def zones(counts: Ints, rate: float) -> NDArray[np.str_]:
    """By breaches in a year. At 99%, green is up to 4 and red from 10; no breach is green."""
    index = np.searchsorted(_ZONE_STARTS, bdtr(counts, YEAR, rate), side="right")
    return np.asarray(_ZONES[np.where(counts > 0, index, 0)])


def record_dates(track: Track) -> Dates:
    """The days that regulation counts: those judged, and those missing."""
    return np.sort(np.append(track.dates, track.missing.dates))


def has_zone(track: Track) -> bool:
    return track.daily and _has_a_year(track)


def has_traffic_light(track: Track) -> bool:
    """Whether the zone is Basel's."""
    return has_zone(track) and math.isclose(track.level, BASEL_LEVEL)


def yearly_counts(track: Track) -> Ints:
    """The exceptions in the year up to each of `record_dates`, from the 250th on."""
    exceptions = _in_order(track, track.breaches, np.ones(len(track.missing.dates)))
    return np.asarray(sliding_window_view(exceptions, YEAR).sum(axis=1), dtype=np.int64)


def is_red_today(track: Track) -> bool:
    return has_traffic_light(track) and zones(yearly_counts(track)[-1:], track.rate)[0] == "red"


def traffic_light(track: Track) -> pd.DataFrame:
    """`TRAFFIC_LIGHT_COLUMNS` from the 250th day on, for a track that has one."""
    counts = yearly_counts(track)
    multipliers, charges = _charges(track, counts)
    return pd.DataFrame(
        {
            "date": record_dates(track)[YEAR - 1 :],
            **{"model": track.model, "horizon": track.horizon, "level": track.level},
            "breaches_250": counts,
            "zone": zones(counts, track.rate),
            "multiplier": multipliers,
            "capital_charge": charges,
            "capital_charge_10d": _TO_TEN_DAYS * charges,
        }
    )


def standing(track: Track) -> Finding:
    """Where the model stands on its last day."""
    if not _has_a_year(track):
        return Finding(note=f"Basel, FRTB: need {YEAR} one-day forecasts")
    counts = yearly_counts(track)
    zone = str(zones(counts[-1:], track.rate)[0])
    values: dict[str, float | str] = {"gate_zone": zone}
    if not track.daily:
        return Finding(values, "Basel, FRTB: need daily rows")
    values |= {"breaches_250": int(counts[-1]), "zone": zone}
    if not has_traffic_light(track):
        return Finding(values, "capital: 99% only")
    multipliers, charges = _charges(track, counts)
    for name, charge in {
        "capital_charge": charges[-1],
        "mean_capital_charge": charges.mean(),
    }.items():
        values |= {name: charge, f"{name}_10d": _TO_TEN_DAYS * charge}
    return Finding(values | {"multiplier": multipliers[-1]})


def desk_limits(track: Track, tracks: Sequence[Track]) -> Finding:
    """The outcome of the model that has these `tracks`, for a row at either of the FRTB's levels.

    One level is enough to fail, but a pass takes both, up to the same day.
    """
    if not has_zone(track):
        return Finding()
    if _limit(track) is None:
        return Finding(note="FRTB: 97.5% and 99% only")
    today = record_dates(track)[-1]
    within = [
        yearly_counts(each)[-1] <= limit
        for each in tracks
        if (limit := _limit(each)) and has_zone(each) and record_dates(each)[-1] == today
    ]
    if not all(within):
        return Finding({"frtb": "fail"})
    if len(within) < len(FRTB_LIMITS):
        return Finding(note="FRTB: a pass needs both 97.5% and 99%, up to the same day")
    return Finding({"frtb": "pass"})


def _limit(track: Track) -> int | None:
    return FRTB_LIMITS.get(round(track.level, 9))


def _has_a_year(track: Track) -> bool:
    return track.horizon == 1 and track.days + len(track.missing.dates) >= YEAR


def _in_order(track: Track, judged: Floats | Bools, missing: Floats) -> Floats:
    """The values of the judged days and of the missing ones, as one series by date."""
    order = np.argsort(np.append(track.dates, track.missing.dates))
    return np.concatenate([judged, missing], dtype=np.float64)[order]


def _charges(track: Track, counts: Ints) -> tuple[Floats, Floats]:
    """The multiplier and the charge on one-day VaR, on each of the days that have `counts`.

    On a day without a VaR, the last one stands.
    """
    var = pd.Series(_in_order(track, track.var, track.missing.var)).ffill().bfill().to_numpy()
    multipliers = _MULTIPLIERS[np.minimum(counts, len(_MULTIPLIERS) - 1)]
    averages = sliding_window_view(var[:-1], _AVERAGED_DAYS)[-len(counts) :].mean(axis=1)
    return multipliers, np.maximum(multipliers * averages, var[YEAR - 1 :])
