"""A table of forecasts to one row of statistics per model, horizon and level."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from corrrisk.evaluation import regulation
from corrrisk.evaluation.columns import SUMMARY_COLUMNS
from corrrisk.evaluation.comparison import by_horizon_and_level
from corrrisk.evaluation.es_tests import ES_TESTS
from corrrisk.evaluation.finding import Finding, bonferroni
from corrrisk.evaluation.ranking import Ranking, rank_cells
from corrrisk.evaluation.scores import DESCRIPTIONS
from corrrisk.evaluation.simulator import Simulator
from corrrisk.evaluation.track import Track, split
from corrrisk.evaluation.var_tests import VAR_TESTS
from corrrisk.evaluation.verdict import (
    Verdict,
    days_needed,
    decide_all,
    is_long_enough,
    passing_counts,
)
from corrrisk.spec.evaluation import EvaluationSettings

_DEFAULTS = EvaluationSettings()
_FEW_BREACHES = 20


def summarize(
    forecasts: pd.DataFrame,
    events: pd.DataFrame | None = None,
    settings: EvaluationSettings = _DEFAULTS,
    seed: int = 0,
) -> pd.DataFrame:
    """`SUMMARY_COLUMNS`, with models in their order of appearance: `judge`'s first table alone."""
    tracks, simulator = split(forecasts), Simulator(seed, settings.simulations)
    return summarize_tracks(tracks, decide_all(tracks, settings), events, simulator)


def summarize_tracks(
    tracks: Sequence[Track],
    verdicts: Mapping[str, Verdict],
    events: pd.DataFrame | None,
    simulator: Simulator,
) -> pd.DataFrame:
    tally = Counter(() if events is None else zip(events["model"], events["kind"], strict=True))
    cells = by_horizon_and_level([track for track in tracks if track.days])
    rankings = {key: rank_cells([cell], simulator) for key, cell in cells.items()}
    rows = []
    for track in tracks:
        model = track.model
        findings = [
            Finding({"fallbacks": tally[model, "fallback"], "repairs": tally[model, "repair"]}),
            _verdict(track, verdicts[model].of(track)),
            *battery(track, simulator),
            regulation.desk_limits(track, verdicts[model].tracks),
            _place(track, rankings.get((track.horizon, track.level), Ranking(""))),
        ]
        notes = dict.fromkeys(finding.note for finding in findings if finding.note)
        rows.append(
            {"model": model, "horizon": track.horizon, "level": track.level}
            | {column: value for finding in findings for column, value in finding.values.items()}
            | {"notes": "; ".join(notes)}
        )
    return pd.DataFrame(rows, columns=list(SUMMARY_COLUMNS))


def battery(track: Track, simulator: Simulator) -> list[Finding]:
    """Everything that depends on this track alone."""
    if not track.days:
        reason = Finding(note="no day has both a risk and an outcome")
        return [_counts(track), reason, regulation.standing(track)]
    return [
        _counts(track),
        _caution(track),
        *(
            bonferroni([test(sample, simulator) for sample in track.subsamples])
            for test in (*VAR_TESTS, *ES_TESTS)
        ),
        *(describe(track) for describe in (*DESCRIPTIONS, regulation.standing)),
    ]


def _counts(track: Track) -> Finding:
    subsamples = len(track.subsamples)
    values = {"days": track.days, "breaches": track.count, "expected": track.expected}
    values |= {"missing_days": len(track.missing.dates), "idle_days": track.idle_days}
    values["subsamples"] = subsamples
    if subsamples > 1:
        note = f"rows overlap: each test is the worst of {subsamples} subsamples, so no pass range"
        return Finding(values, note)
    return Finding(values)


def _caution(track: Track) -> Finding:
    if min(track.expected, track.days - track.expected) >= _FEW_BREACHES * track.overlap:
        return Finding()
    return Finding(note="few breaches expected: chi-squared p-values are unreliable, use the exact")


def _verdict(track: Track, verdict: Verdict) -> Finding:
    values: dict[str, float | str] = {"verdict_p": verdict.p_value, "verdict": verdict.outcome}
    if track.days and len(track.subsamples) == 1:
        (count,) = (check for check in verdict.checks if check.question == "count")
        values["pass_min"], values["pass_max"] = passing_counts(count)
    return Finding(
        values,
        "" if is_long_enough(track) else f"a pass or a curve needs {days_needed(track)} days",
    )


def _place(track: Track, ranking: Ranking) -> Finding:
    place = ranking.places.get(track.model)
    values = {"rank": place.rank, "mcs_p": place.mcs_p} if place else {}
    return Finding(values, "; ".join(ranking.notes))
