"""A verdict in plain words."""

from collections.abc import Sequence

from corrrisk.evaluation import exact, regulation, shortfall
from corrrisk.evaluation.track import Track
from corrrisk.evaluation.verdict import Check, Verdict, days_needed, is_long_enough

_MOST_NAMED = 3


def sentence(verdict: Verdict) -> str:
    """Why the model fails, or what its pass rests on. It does not name the model."""
    if verdict.outcome == "fail":
        clauses = _faults(verdict)
    elif verdict.outcome == "pass":
        clauses = _assurances(verdict)
    else:
        track = min(verdict.tracks, key=lambda track: days_needed(track) / track.days)
        clauses = [
            f"too few days to judge: {track.days}, where {_place(track)} needs {days_needed(track)}"
        ]
    return "; ".join([*clauses, *_basel(verdict.tracks)])


def _faults(verdict: Verdict) -> list[str]:
    """The worst case of each kind of fault, and where else it was found."""
    kinds: dict[str, list[Check]] = {}
    for check in verdict.failures:
        kinds.setdefault(_fault(check), []).append(check)
    return [
        f"{fault} at {_place(worst.track)}: {_evidence(worst, verdict.significance)}"
        + (f" (also at {_places([check.track for check in rest])})" if rest else "")
        for fault, (worst, *rest) in kinds.items()
    ]


def _assurances(verdict: Verdict) -> list[str]:
    judged = [track for track in verdict.tracks if is_long_enough(track)]
    shown = min(judged, key=lambda track: (track.horizon, -track.level))
    clauses = [
        f"no fault found: {_breaches(shown.count)} at {_place(shown)}, "
        f"against {shown.expected:.1f} expected"
    ]
    closest = min(verdict.checks, key=lambda check: check.p_value)
    if closest.p_value <= verdict.significance:
        clauses.append(
            f"one test alone would say {_fault(closest)} at {_place(closest.track)}, "
            f"which is within chance among {len(verdict.checks)} tests"
        )
    if short := [track for track in verdict.tracks if not is_long_enough(track)]:
        clauses.append(f"too few days to judge {_places(short)}")
    return clauses


def _fault(check: Check) -> str:
    if check.question == "count":
        return f"too {'many' if check.sample.count > check.sample.expected else 'few'} breaches"
    return "breaches cluster" if check.question == "clustering" else "ES is too small"


def _evidence(check: Check, significance: float) -> str:
    sample, subsamples = check.sample, len(check.track.subsamples)
    among = f" in {sample.days} periods without overlap" if subsamples > 1 else ""
    if check.question == "count":
        fewest, most = exact.passing_range(sample.days, sample.rate, significance / subsamples)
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
        f"{sample.count} breaches{among} went on average {depth:.1f} times or more "
        "as far past VaR as ES allows"
    )


def _basel(tracks: Sequence[Track]) -> list[str]:
    for track in filter(regulation.has_traffic_light, tracks):
        values = regulation.standing(track).values
        if values["zone"] != "green":
            count = values["breaches_250"]
            return [f"Basel {values['zone']} zone, with {count} in the last {regulation.YEAR} days"]
    return []


def _breaches(count: int) -> str:
    return f"{count} breach{'' if count == 1 else 'es'}"


def _place(track: Track) -> str:
    over = f" over {track.horizon} days" if track.horizon > 1 else ""
    return f"{100 * track.level:.8g}%{over}"


def _places(tracks: Sequence[Track]) -> str:
    names = [_place(track) for track in sorted(tracks, key=lambda t: (t.horizon, t.level))]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
