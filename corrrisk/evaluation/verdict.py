"""The rule that passes or fails a model.

Three questions are put to each row, which is one horizon and level: is the number of breaches
right, do they cluster, and are they deeper than ES allows? Each has a fixed share of the
significance, whether or not it can be asked, so nothing that is added to a run rescues a row. None
of the p-values is asymptotic in the days or simulated, so the verdict does not depend on the seed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import bdtrc

from corrrisk.evaluation import exact, regulation, shortfall
from corrrisk.evaluation.track import Track
from corrrisk.numerics.arrays import Floats
from corrrisk.spec.evaluation import EvaluationSettings

Outcome = Literal["pass", "fail", "inconclusive"]
Question = Literal["count", "clustering", "depth", "zone"]

FEWEST_DAYS = 100
FEWEST_EXPECTED = 2.5
"""The breaches expected in Basel's year at 99%: the least on which a model may pass."""
SHARES: dict[Question, float] = {"count": 0.5, "clustering": 0.25, "depth": 0.25}
"""Of the significance. The count gets most, as it is what a VaR promises."""


@dataclass(frozen=True)
class Check:
    """One question put to one track."""

    question: Question
    track: Track
    sample: Track
    """The subsample that answers worst; the track itself if its rows do not overlap."""
    p_value: float
    """Corrected for the subsamples, not for the other checks."""
    threshold: float
    """The check fails with a p-value up to this."""
    adjusted: float
    """The least significance at which it would fail."""

    @property
    def failed(self) -> bool:
        return self.p_value <= self.threshold


@dataclass(frozen=True)
class Verdict:
    """One model's checks."""

    checks: tuple[Check, ...]
    settings: EvaluationSettings

    @property
    def tracks(self) -> list[Track]:
        return list(dict.fromkeys(check.track for check in self.checks))

    @property
    def failures(self) -> list[Check]:
        """The strongest evidence first."""
        failed = [check for check in self.checks if check.failed]
        return sorted(failed, key=lambda check: check.p_value)

    @property
    def outcome(self) -> Outcome:
        if self.failures:
            return "fail"
        return "pass" if any(map(is_long_enough, self.tracks)) else "inconclusive"

    @property
    def p_value(self) -> float:
        return min(check.adjusted for check in self.checks)

    @property
    def false_failure_rate(self) -> float:
        """The chance that a correct model fails, were its rows independent.

        They tend to fail together, and the tests are discrete, so the true chance is lower.
        """
        rows = 1 if self.settings.correction == "holm" else len(self.tracks)
        return round(1 - (1 - self.settings.significance) ** rows, 12)

    def of(self, track: Track) -> "Verdict":
        """The verdict of one row."""
        return replace(self, checks=tuple(check for check in self.checks if check.track is track))


def decide_all(tracks: Sequence[Track], settings: EvaluationSettings) -> dict[str, Verdict]:
    """By model, in order of appearance."""
    return {
        model: decide([track for track in tracks if track.model == model], settings)
        for model in dict.fromkeys(track.model for track in tracks)
    }


def decide(tracks: Sequence[Track], settings: EvaluationSettings) -> Verdict:
    """Judge the tracks of one model."""
    significance = settings.significance
    checks = [check for track in tracks for check in _checks(track, significance)]
    if settings.correction == "holm":
        checks = _corrected_together(checks, significance)
    red = [_red_zone(track, significance) for track in tracks if regulation.is_red_today(track)]
    return Verdict((*checks, *red), settings)


def passing_counts(check: Check) -> tuple[int, int]:
    """The fewest and the most breaches with which the sample passes a check of the count."""
    each = check.threshold / len(check.track.subsamples)
    return exact.passing_range(check.sample.days, check.sample.rate, each)


def holm(p_values: Floats) -> Floats:
    """Adjusted p-values: rejecting those up to a errs anywhere with a chance of at most a."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def days_needed(track: Track) -> int:
    """The rows without which finding no fault is no evidence."""
    rarer = min(track.rate, track.level)
    return max(FEWEST_DAYS, int(np.ceil(round(FEWEST_EXPECTED / rarer, 6)))) * track.overlap


def is_long_enough(track: Track) -> bool:
    return track.days >= days_needed(track)


def _count_p(track: Track) -> float:
    return float(exact.binomial_p_values(track.days, track.rate)[track.count])


def _clustering_p(track: Track) -> float:
    return exact.clustering(track.breaches, track.rate).p_value if track.count > 1 else 1.0


def _depth_p(track: Track) -> float:
    return shortfall.depth_test(track)[1] if len(shortfall.depths(track)) > 1 else 1.0


def _checks(track: Track, significance: float) -> list[Check]:
    def check(question: Question, test: Callable[[Track], float]) -> Check:
        worst, share = min(track.subsamples, key=test), SHARES[question]
        p_value = min(1.0, test(worst) * len(track.subsamples))
        adjusted = min(1.0, p_value / share)
        return Check(question, track, worst, p_value, share * significance, adjusted)

    checks = [check("count", _count_p), check("clustering", _clustering_p)]
    return checks if np.isnan(track.es).all() else [*checks, check("depth", _depth_p)]


def _corrected_together(checks: Sequence[Check], significance: float) -> list[Check]:
    """Holm's rule: a check's threshold eases with each of the others that fails without it."""
    p_values = np.array([check.p_value for check in checks])
    corrected = []
    for place, (check, adjusted) in enumerate(zip(checks, holm(p_values).tolist(), strict=True)):
        others = np.append(np.delete(p_values, place), 1.0)
        standing = int(np.count_nonzero(holm(others) > significance))
        corrected.append(replace(check, threshold=significance / standing, adjusted=adjusted))
    return corrected


def _red_zone(track: Track, significance: float) -> Check:
    """Its p-value is at most 0.00025, which is below any significance and so takes no share."""
    count = regulation.yearly_counts(track)[-1]
    p_value = float(bdtrc(count - 1, regulation.YEAR, track.rate))
    return Check("zone", track, track, p_value, significance, p_value)
