"""A table of forecasts to everything that is said about them."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from corrrisk.evaluation import columns
from corrrisk.evaluation.calibration import calibration_curve, pit_histogram
from corrrisk.evaluation.comparison import by_horizon_and_level, one_per_horizon, pairwise
from corrrisk.evaluation.concerns import concerns
from corrrisk.evaluation.ranking import Ranking, rank_overall
from corrrisk.evaluation.regulation import has_traffic_light, traffic_light
from corrrisk.evaluation.sentences import sentence
from corrrisk.evaluation.simulator import Simulator
from corrrisk.evaluation.summary import summarize_tracks
from corrrisk.evaluation.track import Track, dates_of, split
from corrrisk.evaluation.verdict import Verdict, decide_all, is_long_enough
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
    """`VERDICT_COLUMNS`: a row per model, best first.

    `score` is the mean of `loss` (fz0 or pinball); lower is better.
    `rank` (Int64) and `in_confidence_set` (boolean) are NA where models cannot be compared.
    The sentence does not hold the model's name. `concerns` is NaN if there is none.
    """
    periods: pd.DataFrame
    """`period`, then `SUMMARY_COLUMNS`, for each named sub-period that holds forecasts."""
    comparisons: pd.DataFrame
    """`loss, horizon, level, model, other, days, difference, dm_stat, dm_p`.

    Diebold-Mariano tests, each pair once. A negative `difference` favours `model`. `loss` is
    pinball or fz0, or else qlike, mse or mae, which have no `level`.
    """
    traffic_light: pd.DataFrame
    """`date, model, horizon, level, breaches_250, zone, multiplier`, and both capital charges.

    For daily one-day 99% forecasts, from each model's 250th day on.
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
    of `events`, `date, model, kind, used`. A row that lacks `realized` or `var` is a missing day.
    """
    simulator = Simulator(seed, settings.simulations)
    significance = settings.significance
    tracks = split(forecasts)
    verdicts = decide_all(tracks, settings)
    tested = [track for track in tracks if track.days]
    ranking = rank_overall(tested, simulator)
    periods = _periods(forecasts, events, settings, simulator)
    lights = [traffic_light(track) for track in tracks if has_traffic_light(track)]
    curves = [calibration_curve(track, significance) for track in tracks if is_long_enough(track)]
    with_pit = one_per_horizon([track for track in tested if track.has_pit])
    empty_periods = [
        f"period {name!r} holds no forecast; check its dates"
        for name in settings.periods
        if name not in periods
    ]
    return Evaluation(
        summary=summarize_tracks(tracks, verdicts, events, simulator),
        verdicts=_verdicts(verdicts, periods, events, ranking),
        periods=_stack(
            [period.summary for period in periods.values()], ("period", *columns.SUMMARY_COLUMNS)
        ),
        comparisons=_stack(pairwise(tested), columns.COMPARISON_COLUMNS),
        traffic_light=_stack(lights, columns.TRAFFIC_LIGHT_COLUMNS),
        calibration=_stack(curves, columns.CALIBRATION_COLUMNS),
        pit=_stack([pit_histogram(track, significance) for track in with_pit], columns.PIT_COLUMNS),
        notes=(*_idle_days(tracks), *ranking.notes, *_different_returns(tested), *empty_periods),
    )


@dataclass(frozen=True, eq=False)
class _JudgedPeriod:
    summary: pd.DataFrame
    verdicts: Mapping[str, Verdict]


def _verdicts(
    verdicts: Mapping[str, Verdict],
    periods: Mapping[str, _JudgedPeriod],
    events: pd.DataFrame | None,
    ranking: Ranking,
) -> pd.DataFrame:
    rows = []
    for model, verdict in verdicts.items():
        place = ranking.places.get(model)
        rank, score, mcs_p = astuple(place) if place else (None, math.nan, math.nan)
        in_set = None if math.isnan(mcs_p) else mcs_p >= verdict.settings.significance
        within = {name: of.verdicts[model] for name, of in periods.items() if model in of.verdicts}
        doubts = "; ".join(concerns(verdict, within, events))
        said = (verdict.outcome, sentence(verdict, bool(doubts)), verdict.p_value)
        caveats = (doubts or math.nan, len(verdict.tracks), verdict.false_failure_rate)
        rows.append((model, rank, *said, ranking.loss, score, mcs_p, in_set, *caveats))
    table = pd.DataFrame(rows, columns=list(columns.VERDICT_COLUMNS))
    table = table.astype({"rank": "Int64", "in_confidence_set": "boolean", "concerns": object})
    return table.sort_values("rank", kind="stable", ignore_index=True)


def _periods(
    forecasts: pd.DataFrame,
    events: pd.DataFrame | None,
    settings: EvaluationSettings,
    simulator: Simulator,
) -> dict[str, _JudgedPeriod]:
    """Those that hold forecasts."""
    judged = {}
    for name, period in settings.periods.items():
        if tracks := split(_within(forecasts, period)):
            happened = None if events is None else _within(events, period)
            verdicts = decide_all(tracks, settings)
            summary = summarize_tracks(tracks, verdicts, happened, simulator)
            judged[name] = _JudgedPeriod(summary.assign(period=name), verdicts)
    return judged


def _idle_days(tracks: Sequence[Track]) -> list[str]:
    counts = {track.idle_days for track in tracks}
    if not any(counts):
        return []
    return [
        "days with nothing held or moving, on which VaR and the outcome are zero, are no evidence: "
        f"{'up to ' * (len(counts) > 1)}{max(counts):,} were not judged"
    ]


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
