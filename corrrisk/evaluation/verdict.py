"""The rule that passes or fails a model.

Three questions are put at each horizon and level: is the number of breaches right, do they
cluster, and are they deeper than ES allows? None of the p-values is asymptotic in the days or
simulated, so the verdict does not depend on the seed. Holm's correction covers all of a model's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from corrrisk.evaluation import exact, shortfall
from corrrisk.evaluation.track import Track
from corrrisk.numerics.arrays import Floats

Outcome = Literal["pass", "fail", "inconclusive"]
Question = Literal["count", "clustering", "depth"]

FEWEST_DAYS = 100
FEWEST_EXPECTED = 2.5
"""The breaches expected in Basel's year at 99%: the least on which a model may pass."""


@dataclass(frozen=True)
class Check:
    """One question put to one track."""

    question: Question
    track: Track
    sample: Track
    """The subsample that answers worst; the track itself if its rows do not overlap."""
    p_value: float
    """Corrected for the subsamples, not for the other checks."""


@dataclass(frozen=True)
class Verdict:
    """One model's checks, with their p-values after Holm's correction."""

    checks: tuple[Check, ...]
    adjusted: tuple[float, ...]
    significance: float

    @property
    def tracks(self) -> list[Track]:
        return list(dict.fromkeys(check.track for check in self.checks))

    @property
    def failures(self) -> list[Check]:
        """The strongest evidence first."""
        pairs = zip(self.checks, self.adjusted, strict=True)
        failed = [check for check, adjusted in pairs if adjusted <= self.significance]
        return sorted(failed, key=lambda check: check.p_value)

    @property
    def outcome(self) -> Outcome:
        outcomes = {self.outcome_of(track) for track in self.tracks}
        if "fail" in outcomes:
            return "fail"
        return "pass" if "pass" in outcomes else "inconclusive"

    def p_value_of(self, track: Track) -> float:
        pairs = zip(self.checks, self.adjusted, strict=True)
        return min(adjusted for check, adjusted in pairs if check.track is track)

    def outcome_of(self, track: Track) -> Outcome:
        if self.p_value_of(track) <= self.significance:
            return "fail"
        return "pass" if is_long_enough(track) else "inconclusive"


def decide_all(tracks: Sequence[Track], significance: float) -> dict[str, Verdict]:
    """By model, in order of appearance."""
    return {
        model: decide([track for track in tracks if track.model == model], significance)
        for model in dict.fromkeys(track.model for track in tracks)
    }


def decide(tracks: Sequence[Track], significance: float) -> Verdict:
    """Judge the tracks of one model together."""
    checks = tuple(check for track in tracks for check in _checks(track))
    adjusted = holm(np.array([check.p_value for check in checks]))
    return Verdict(checks, tuple(adjusted.tolist()), significance)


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
    return shortfall.depth_test(track)[1] if track.count > 1 else 1.0


def _checks(track: Track) -> list[Check]:
    # The family is fixed before the breaches are seen: a test without enough of them counts as 1.
    checks = [_check("count", _count_p, track), _check("clustering", _clustering_p, track)]
    return [*checks, _check("depth", _depth_p, track)] if track.has_es else checks


def _check(question: Question, test: Callable[[Track], float], track: Track) -> Check:
    worst = min(track.subsamples, key=test)
    return Check(question, track, worst, min(1.0, test(worst) * len(track.subsamples)))
