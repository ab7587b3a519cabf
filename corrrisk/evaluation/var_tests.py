"""The tests of VaR and of the whole forecast law, as summary columns. Rows must not overlap."""

import math

import numpy as np
from scipy.special import chdtrc, ndtri

from corrrisk.evaluation import coverage, exact, regressions, timing
from corrrisk.evaluation.finding import Finding
from corrrisk.evaluation.simulator import Simulator, p_value, timing_laws
from corrrisk.evaluation.timing import Hits
from corrrisk.evaluation.track import Track

FEWEST_DAYS = 20
"""For the tests that estimate several lags or parameters."""
NO_PIT = "Berkowitz, Du-Escanciano: pit is missing or outside 0 to 1"
TOO_SHORT = f"DQ, Ljung-Box, Berkowitz, Du-Escanciano: fewer than {FEWEST_DAYS} independent days"


def _ratio_columns(name: str, result: coverage.LikelihoodRatio) -> dict[str, float]:
    return {f"{name}_lr": result.statistic, f"{name}_p": result.p_value}


def _binomial(track: Track, _: Simulator) -> Finding:
    return Finding({"binomial_p": exact.binomial_p_values(track.days, track.rate)[track.count]})


def _kupiec(track: Track, _: Simulator) -> Finding:
    values = _ratio_columns("kupiec", coverage.kupiec(track.breaches, track.level))
    exact_p = exact.kupiec_p_values(track.days, track.rate)[track.count]
    return Finding(values | {"kupiec_exact_p": exact_p})


def _independence(track: Track, simulator: Simulator) -> Finding:
    counts = coverage.transitions(track.breaches)
    rates = {"pi01": counts.pi01, "pi11": counts.pi11}
    if math.isnan(counts.pi11):
        return Finding(rates, "independence: no day follows a breach")
    if math.isnan(counts.pi01):
        return Finding(rates, "independence: no day follows a day without a breach")
    result = coverage.independence(track.breaches)
    exact_p = p_value(result.statistic, timing_laws(simulator, track.days, track.rate).independence)
    return Finding(
        rates | _ratio_columns("independence", result) | {"independence_exact_p": exact_p}
    )


def _conditional(track: Track, simulator: Simulator) -> Finding:
    result = coverage.conditional_coverage(track.breaches, track.level)
    exact_p = p_value(result.statistic, timing_laws(simulator, track.days, track.rate).conditional)
    return Finding(_ratio_columns("conditional", result) | {"conditional_exact_p": exact_p})


def _first_failure(track: Track, _: Simulator) -> Finding:
    if not track.count:
        return Finding(note="first failure: no breach")
    day = int(track.breaches.argmax()) + 1
    statistic, exact_p = exact.first_failure(day, track.days, track.rate)
    values = _ratio_columns("tuff", coverage.LikelihoodRatio(statistic, dof=1))
    return Finding(values | {"first_breach": day, "tuff_exact_p": exact_p})


def _clustering(track: Track, _: Simulator) -> Finding:
    if track.count < 2:
        return Finding(note="clustering, duration: fewer than 2 breaches")
    result = exact.clustering(track.breaches, track.rate)
    return Finding({"short_gaps": result.short_gaps, "clustering_p": result.p_value})


def _duration(track: Track, simulator: Simulator) -> Finding:
    if track.count < 2:
        return Finding(note="clustering, duration: fewer than 2 breaches")
    (shape,), (statistic,) = timing.weibull_durations(Hits.observed(track.breaches))
    values = _ratio_columns("duration", coverage.LikelihoodRatio(statistic, dof=1))
    exact_p = p_value(statistic, timing_laws(simulator, track.days, track.rate).duration)
    return Finding({"duration_exact_p": exact_p, "duration_shape": shape} | values)


def _dynamic_quantile(track: Track, _: Simulator) -> Finding:
    if track.days < FEWEST_DAYS:
        return Finding(note=TOO_SHORT)
    result = regressions.dynamic_quantile(track.realized, track.var, track.rate)
    return Finding({"dq_stat": result.statistic, "dq_p": result.p_value})


def _ljung_box(track: Track, simulator: Simulator) -> Finding:
    if track.days < FEWEST_DAYS:
        return Finding(note=TOO_SHORT)
    if track.count in (0, track.days):
        return Finding(note="Ljung-Box: needs days with a breach and days without")
    (statistic,) = timing.ljung_box(Hits.observed(track.breaches))
    draws = timing_laws(simulator, track.days, track.rate).ljung_box
    return Finding(
        {
            "ljung_box_stat": statistic,
            "ljung_box_p": chdtrc(timing.LAGS, statistic),
            "ljung_box_exact_p": p_value(statistic, draws),
        }
    )


def pit_obstacle(track: Track) -> str:
    """Why the tests of the probability transform cannot run; empty if they can."""
    if not track.has_pit:
        return NO_PIT
    return TOO_SHORT if track.days < FEWEST_DAYS else ""


def _berkowitz(track: Track, _: Simulator) -> Finding:
    if obstacle := pit_obstacle(track):
        return Finding(note=obstacle)
    scores = regressions.normal_scores(track.pit)
    if np.ptp(scores) == 0:
        return Finding(note="Berkowitz: pit never changes")
    return Finding(_ratio_columns("berkowitz", regressions.berkowitz(scores)))


def _berkowitz_tail(track: Track, _: Simulator) -> Finding:
    if obstacle := pit_obstacle(track):
        return Finding(note=obstacle)
    scores = regressions.normal_scores(track.pit)
    if not scores.min() < ndtri(track.rate) <= scores.max():
        return Finding(note="Berkowitz tail: needs days in the tail and days outside it")
    return Finding(_ratio_columns("berkowitz_tail", regressions.berkowitz_tail(scores, track.rate)))


VAR_TESTS = (
    *(_binomial, _kupiec, _independence, _conditional, _first_failure, _clustering, _duration),
    *(_dynamic_quantile, _ljung_box, _berkowitz, _berkowitz_tail),
)
