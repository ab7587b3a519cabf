"""A verdict in plain words."""

from collections.abc import Sequence

from corrrisk.evaluation import exact, regulation, shortfall
from corrrisk.evaluation.track import Track
from corrrisk.evaluation.verdict import (
    Check,
    Question,
    Verdict,
    days_needed,
    is_long_enough,
    passing_counts,
)

_MOST_NAMED = 3
_FAULTS: dict[Question, str] = {
    "clustering": "breaches cluster",
    "depth": "ES is too small",
    "zone": "in the Basel red zone",
}


def sentence(verdict: Verdict, has_concerns: bool) -> str:
    """Why the model fails, or what its pass rests on. It does not name the model."""
    if verdict.outcome == "fail":
        clauses = _faults(verdict)
    elif verdict.outcome == "pass":
        clauses = _assurances(verdict, "no test rejects" if has_concerns else "no fault found")
    else:
        clauses = [_lack_of_days(verdict.tracks)]
    return "; ".join([*clauses, *_yellow_zone(verdict.tracks)])


def fault(check: Check) -> str:
    if check.question == "count":
        return f"too {'many' if check.sample.count > check.sample.expected else 'few'} breaches"
    return _FAULTS[check.question]


def place(track: Track) -> str:
    over = f" over {track.horizon} days" if track.horizon > 1 else ""
    return f"{100 * track.level:.8g}%{over}"


def joined(names: Sequence[str]) -> str:
    """As in "a, b and c", or "a, b and 5 more"."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _faults(verdict: Verdict) -> list[str]:
    """The worst case of each kind of fault, and where else it was found."""
    kinds: dict[str, list[Check]] = {}
    for check in verdict.failures:
        kinds.setdefault(fault(check), []).append(check)
    return [
        f"{kind} at {place(worst.track)}: {_evidence(worst)}"
        + (f" (also at {_places([check.track for check in rest])})" if rest else "")
        for kind, (worst, *rest) in kinds.items()
    ]


def _assurances(verdict: Verdict, opening: str) -> list[str]:
    judged = [track for track in verdict.tracks if is_long_enough(track)]
    shown = min(judged, key=lambda track: (track.horizon, -track.level))
    clauses = [
        f"{opening}: {shown.count} breach{'es' * (shown.count != 1)} at {place(shown)}, "
        f"against {shown.expected:.1f} expected"
    ]
    closest = min(verdict.checks, key=lambda check: check.p_value)
    if closest.p_value <= verdict.settings.significance:
        clauses.append(
            f"a near miss: {fault(closest)} at {place(closest.track)}, with p = "
            f"{closest.p_value:.3g} where {closest.threshold:.3g} would fail"
        )
    if short := [track for track in verdict.tracks if not is_long_enough(track)]:
        clauses.append(f"too few days to judge {_places(short)}")
    return clauses


def _lack_of_days(tracks: Sequence[Track]) -> str:
    track = max(tracks, key=lambda track: track.days / days_needed(track))
    if track.idle_days and not track.days:
        return "nothing to judge: no risk was held on any day"
    return f"too few days to judge: {track.days}, where {place(track)} needs {days_needed(track)}"


def _evidence(check: Check) -> str:
    sample, subsamples = check.sample, len(check.track.subsamples)
    among = f" in {sample.days} periods without overlap" if subsamples > 1 else ""
    if check.question == "zone":
        return _exceptions(sample)
    if check.question == "count":
        fewest, most = passing_counts(check)
        passing = f"{fewest} to {most}" if fewest < most else f"only {most}"
        return f"{sample.count}{among}, where {passing} would pass"
    if check.question == "clustering":
        found = exact.clustering(sample.breaches, sample.rate)
        unit = "day" if sample.horizon == 1 else "period"
        return (
            f"{found.short_gaps} of {sample.count}{among} came within {found.longest} "
            f"{unit}{'s' * (found.longest > 1)} of the one before, "
            f"where about {found.usual:.0f} would"
        )
    depth, _ = shortfall.depth_test(sample)
    return (
        f"{len(shortfall.depths(sample))} breaches{among} went on average {depth:.1f} times or "
        "more as far past VaR as ES allows"
    )


def _yellow_zone(tracks: Sequence[Track]) -> list[str]:
    return [
        f"Basel yellow zone, with {_exceptions(track)}"
        for track in filter(regulation.has_traffic_light, tracks)
        if regulation.standing(track).values["zone"] == "yellow"
    ]


def _exceptions(track: Track) -> str:
    since = regulation.record_dates(track)[-regulation.YEAR]
    missing = int((track.missing.dates >= since).sum())
    counted = f"{regulation.yearly_counts(track)[-1]} exceptions in the last {regulation.YEAR} days"
    return counted + f", {missing} of them for a missing VaR or outcome" * bool(missing)


def _places(tracks: Sequence[Track]) -> str:
    return joined([place(track) for track in sorted(tracks, key=lambda t: (t.horizon, t.level))])
