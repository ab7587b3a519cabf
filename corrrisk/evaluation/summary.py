"""A table of forecasts to one row of statistics per model, horizon and level."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from corrrisk.evaluation import coverage, losses
from corrrisk.evaluation.shortfall import exceedance_residuals
from corrrisk.numerics.arrays import Bools, Floats

KEY_COLUMNS = ("model", "horizon", "level")
SUMMARY_COLUMNS = (
    *KEY_COLUMNS,
    *("days", "breaches", "expected", "kupiec_lr", "kupiec_p"),
    *("independence_lr", "independence_p", "conditional_lr", "conditional_p", "pinball", "fz0"),
    *("pi01", "pi11", "es_residual_min", "es_residual_mean", "fallbacks", "repairs", "notes"),
)
_EXPECTED_DIGITS = 9
"""1 - 0.99 is not 0.01 in binary; rounding keeps 5 expected breaches from reading 5.000000004."""


@dataclass(frozen=True, eq=False)
class Track:
    """One model's forecasts at one horizon and level, oldest first. Arrays are (days,)."""

    level: float
    realized: Floats
    var: Floats
    es: Floats

    @cached_property
    def breaches(self) -> Bools:
        return self.realized < -self.var


@dataclass(frozen=True)
class Finding:
    """Values by summary column, and why any of the usual ones are absent."""

    values: Mapping[str, float]
    note: str = ""


def summarize(forecasts: pd.DataFrame, events: pd.DataFrame | None = None) -> pd.DataFrame:
    """`SUMMARY_COLUMNS`, with models in their order of appearance.

    Reads `date, model, horizon, level, realized, var, es` and, of `events`, `model, kind`.
    """
    tally = Counter(() if events is None else zip(events["model"], events["kind"], strict=True))
    rows = []
    for _, days in forecasts.groupby(list(KEY_COLUMNS), sort=False):
        model, horizon, level = (days[key].iloc[0] for key in KEY_COLUMNS)
        track = _track(days, level)
        findings = [judge(track) for judge in _JUDGES]
        rows.append(
            {"model": model, "horizon": horizon, "level": level}
            | {column: value for finding in findings for column, value in finding.values.items()}
            | {"fallbacks": tally[model, "fallback"], "repairs": tally[model, "repair"]}
            | {"notes": "; ".join(finding.note for finding in findings if finding.note)}
        )
    return pd.DataFrame(rows, columns=list(SUMMARY_COLUMNS))


def _track(days: pd.DataFrame, level: float) -> Track:
    days = days.sort_values("date", kind="stable")
    realized, var, es = days[["realized", "var", "es"]].to_numpy(dtype=np.float64).T
    if not np.isfinite(realized + var).all():  # A comparison with NaN would count as a calm day.
        raise ValueError(f"model {days['model'].iloc[0]!r} has a missing return or VaR")
    return Track(float(level), realized, var, es)


def _coverage(track: Track) -> Finding:
    days = len(track.breaches)
    return Finding(
        {
            "days": days,
            "breaches": int(track.breaches.sum()),
            "expected": round(days * (1.0 - track.level), _EXPECTED_DIGITS),
            **_test("kupiec", coverage.kupiec(track.breaches, track.level)),
            **_test("conditional", coverage.conditional_coverage(track.breaches, track.level)),
        }
    )


def _independence(track: Track) -> Finding:
    counts = coverage.transitions(track.breaches)
    rates = {"pi01": counts.pi01, "pi11": counts.pi11}
    if math.isnan(counts.pi11):
        return Finding(rates, "independence: no day follows a breach")
    if math.isnan(counts.pi01):
        return Finding(rates, "independence: no day follows a day without a breach")
    return Finding(rates | _test("independence", coverage.independence(track.breaches)))


def _pinball(track: Track) -> Finding:
    return Finding({"pinball": losses.pinball(track.realized, track.var, track.level).mean()})


def _fz0(track: Track) -> Finding:
    if unusable := np.count_nonzero(~(np.isfinite(track.es) & (track.es > 0))):
        return Finding({}, f"fz0: ES is not a positive number on {unusable} day(s)")
    return Finding({"fz0": losses.fz0(track.realized, track.var, track.es, track.level).mean()})


def _shortfall(track: Track) -> Finding:
    residuals = exceedance_residuals(track.realized, track.var, track.es)
    if not len(residuals):
        return Finding({}, "ES residuals: no breach")
    if not np.isfinite(residuals).all():
        return Finding({}, "ES residuals: ES is missing on the day of a breach")
    return Finding({"es_residual_min": residuals.min(), "es_residual_mean": residuals.mean()})


def _test(name: str, result: coverage.LikelihoodRatio) -> dict[str, float]:
    return {f"{name}_lr": result.statistic, f"{name}_p": result.p_value}


_JUDGES = (_coverage, _independence, _pinball, _fz0, _shortfall)
