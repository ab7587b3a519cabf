"""A table of forecasts to everything that is said about them."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from corrrisk.evaluation import columns
from corrrisk.evaluation.calibration import calibration_curve, pit_histogram
from corrrisk.evaluation.comparison import by_horizon_and_level, one_per_horizon, pairwise
from corrrisk.evaluation.ranking import Ranking, rank_overall
from corrrisk.evaluation.regulation import has_traffic_light, traffic_light
from corrrisk.evaluation.sentences import sentence
from corrrisk.evaluation.simulator import Simulator
from corrrisk.evaluation.summary import summarize, summarize_tracks
from corrrisk.evaluation.track import Track, dates_of, split
from corrrisk.evaluation.verdict import decide_all, is_long_enough
from corrrisk.spec.evaluation import EvaluationSettings, Period

_SAME_RETURN = 1e-3
"""Of the largest return: leaves room for files that round differently."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Tables in the unit of the forecasts. Any but the first two may have no rows.

    `columns.py` lists the columns in order, and docs/statistics.md defines them.
    """

    summary: pd.DataFrame
    """`SUMMARY_COLUMNS`: a row per model, horizon and level, in order of appearance.

    `zone` is green, yellow, red or empty; `frtb` is pass, fail or empty; `verdict` is pass, fail
    or inconclusive; `rank` is among the models at that horizon and level. Empty is NaN.
    """
    verdicts: pd.DataFrame
    """`model, rank, verdict, sentence, verdict_p, loss, score, mcs_p, in_confidence_set`.

    A row per model, best first. `score` is the mean of `loss` (fz0 or pinball); lower is better.
    `rank` (Int64) and `in_confidence_set` (boolean) are NA where models cannot be compared.
    The sentence does not hold the model's name.
    """
    periods: pd.DataFrame
    """`period`, then `SUMMARY_COLUMNS`, for each named sub-period that holds forecasts."""
    comparisons: pd.DataFrame
    """`loss, horizon, level, model, other, days, difference, dm_stat, dm_p`.

    Diebold-Mariano tests, each pair once. A negative `difference` favours `model`. `loss` is
    pinball or fz0, or else qlike, mse or mae, which have no `level`.
    """
    traffic_light: pd.DataFrame
    """`date, model, horizon, level, breaches_250, zone, multiplier, capital_charge`.

    For one-day 99% forecasts, from each model's 250th day on.
    """
    calibration: pd.DataFrame
    """`model, horizon, level, var, quantile, lower, upper, outside`.

    On a grid of forecasts `var`, the quantile of the loss that followed, and its uniform band.
    A correct model has `quantile` near `var`; `outside` marks where the band excludes `var`.
    A side of the band that the data do not bound is NaN.
    """
    pit: pd.DataFrame
    """`model, horizon, left, right, count, expected, lower, upper`.

    A histogram of the probability transform, with the counts that a correct model stays within.
    """
    notes: tuple[str, ...] = ()
    """Remarks on the whole, such as that models were compared on their common days only."""


def judge(
    forecasts: pd.DataFrame, events: pd.DataFrame | None, settings: EvaluationSettings, seed: int
) -> Evaluation:
    """Run every test.

    Reads `date, model, horizon, level, realized, var` and, where present, `es, mean, sigma, pit`;
    of `events`, `date, model, kind`.
    """
    simulator = Simulator(seed, settings.simulations)
    significance = settings.significance
    tracks = split(forecasts)
    ranking = rank_overall(tracks, simulator)
    periods, period_notes = _periods(forecasts, events, settings, seed)
    lights = [traffic_light(track) for track in tracks if has_traffic_light(track)]
    curves = [calibration_curve(track, significance) for track in tracks if is_long_enough(track)]
    with_pit = one_per_horizon([track for track in tracks if track.has_pit])
    return Evaluation(
        summary=summarize_tracks(tracks, events, significance, simulator),
        verdicts=_verdicts(tracks, ranking, significance),
        periods=_stack(periods, ("period", *columns.SUMMARY_COLUMNS)),
        comparisons=_stack(pairwise(tracks), columns.COMPARISON_COLUMNS),
        traffic_light=_stack(lights, columns.TRAFFIC_LIGHT_COLUMNS),
        calibration=_stack(curves, columns.CALIBRATION_COLUMNS),
        pit=_stack([pit_histogram(track, significance) for track in with_pit], columns.PIT_COLUMNS),
        notes=(*ranking.notes, *_different_returns(tracks), *period_notes),
    )


def _verdicts(tracks: Sequence[Track], ranking: Ranking, significance: float) -> pd.DataFrame:
    rows = []
    for model, verdict in decide_all(tracks, significance).items():
        place = ranking.places.get(model)
        rank, score, mcs_p = astuple(place) if place else (None, math.nan, math.nan)
        in_set = None if math.isnan(mcs_p) else mcs_p >= significance
        said = (verdict.outcome, sentence(verdict), min(verdict.adjusted))
        rows.append((model, rank, *said, ranking.loss, score, mcs_p, in_set))
    table = pd.DataFrame(rows, columns=list(columns.VERDICT_COLUMNS))
    table = table.astype({"rank": "Int64", "in_confidence_set": "boolean"})
    return table.sort_values("rank", kind="stable", ignore_index=True)


def _periods(
    forecasts: pd.DataFrame, events: pd.DataFrame | None, settings: EvaluationSettings, seed: int
) -> tuple[list[pd.DataFrame], list[str]]:
    tables, notes = [], []
    for name, period in settings.periods.items():
        if (inside := _within(forecasts, period)).empty:
            notes.append(f"period {name!r} holds no forecast; check its dates")
            continue
        happened = None if events is None else _within(events, period)
        tables.append(summarize(inside, happened, settings, seed).assign(period=name))
    return tables, notes


def _within(table: pd.DataFrame, period: Period) -> pd.DataFrame:
    days = dates_of(table).astype("M8[D]")
    start, end = period.start or datetime.date.min, period.end or datetime.date.max
    return table.loc[(days >= np.datetime64(start)) & (days <= np.datetime64(end))]


def _different_returns(tracks: Sequence[Track]) -> list[str]:
    """Losses rank forecasts of one series; between two portfolios they favour the quieter."""
    for first, *others in by_horizon_and_level(tracks).values():
        tolerance = _SAME_RETURN * np.abs(first.realized).max()
        for other in others:
            _, here, there = np.intersect1d(first.dates, other.dates, True, return_indices=True)
            if (np.abs(first.realized[here] - other.realized[there]) > tolerance).any():
                return [
                    f"rank: {first.model!r} and {other.model!r} have different realized returns on "
                    "the same day, so their losses do not say which model is better"
                ]
    return []


def _stack(parts: Sequence[pd.DataFrame], names: Sequence[str]) -> pd.DataFrame:
    if not parts:
        return pd.DataFrame(columns=list(names))
    return pd.concat(parts, ignore_index=True)[list(names)]
