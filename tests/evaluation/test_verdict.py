import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk import api
from corrrisk.evaluation.judge import judge
from corrrisk.evaluation.sentences import sentence
from corrrisk.evaluation.track import split
from corrrisk.evaluation.verdict import decide, passing_counts
from corrrisk.spec.evaluation import EvaluationSettings

ROW = EvaluationSettings(simulations=99)
HOLM = EvaluationSettings(simulations=99, correction="holm")
OPTIONAL = ("es", "mean", "sigma", "pit")


def spread(count, days):
    return np.linspace(5, days - 5, count).astype(int)


@given(
    seed=st.integers(0, 10_000),
    scale=st.floats(0.75, 1.0),
    level=st.sampled_from([0.95, 0.99]),
    holes=st.integers(0, 8),
    before=st.sets(st.sampled_from(OPTIONAL)),
    added=st.sets(
        st.sampled_from([*OPTIONAL, "level", "horizon", "model"]), min_size=1, max_size=3
    ),
)
def test_adding_a_level_horizon_model_or_column_never_rescues_a_row(
    market, overlapping, seed, scale, level, holes, before, added
):
    """From the table as it is read to the verdict. The other model shares only half of the days."""
    data = market(seed, 300, dof=5)
    own = data.forecasts((level,), scale=scale)
    own.loc[200 : 199 + holes, "var"] = np.nan
    others = {
        "level": data.forecasts((0.9,)),
        "horizon": overlapping(seed, 60, (level,), horizon=2),
        "model": data.forecasts((level,), "other")[150:],
    }
    larger = pd.concat([*(frame for key, frame in others.items() if key in added), own])

    def judged(frame, columns):
        unused = [name for name in OPTIONAL if name not in columns]
        results = api.evaluate(frame.drop(columns=unused), {"evaluation": ROW})
        rows = results.summary.set_index(["model", "horizon", "level"]).sort_index()
        return rows.loc["true", 1, level], results.verdicts.set_index("model")["verdict"]["true"]

    (alone, _), (together, model) = judged(own, before), judged(larger, before | added)
    decided = ["pass_min", "pass_max", "breaches_250", "zone"]
    if "es" in before or "es" not in added:
        decided += ["verdict", "verdict_p"]
    assert together[decided].tolist() == alone[decided].tolist()
    assert together["verdict_p"] <= alone["verdict_p"]
    assert alone["verdict"] != "fail" or together["verdict"] == model == "fail"


def test_holms_correction_is_there_for_those_who_ask(placed):
    counts = {0.99: 19, 0.95: 50, 0.9: 100}
    frame = pd.concat(placed(1000, spread(count, 1000), level) for level, count in counts.items())
    row, holm = (judge(frame, None, rule, 0).verdicts.iloc[0] for rule in (ROW, HOLM))
    chance = stats.binomtest(19, 1000, 0.01).pvalue
    assert (row["verdict"], holm["verdict"]) == ("fail", "pass")
    assert (row["verdict_p"], holm["verdict_p"]) == pytest.approx((2 * chance, 9 * chance))
    assert (row["rows"], row["false_failure_rate"]) == (3, pytest.approx(1 - 0.95**3))
    assert holm["false_failure_rate"] == 0.05


@pytest.mark.parametrize("rule", [ROW, HOLM], ids=["row", "holm"])
@pytest.mark.parametrize(("days", "level"), [(750, 0.95), (1500, 0.99)])
def test_the_printed_range_holds_just_the_counts_that_pass(placed, rule, days, level):
    def verdict_of(count):
        """Beside a row that fails, which eases Holm's correction."""
        tracks = split(pd.concat([placed(days, spread(count, days), level), placed(days, [], 0.9)]))
        return decide(tracks, rule).of(tracks[0])

    fewest, most = passing_counts(verdict_of(round(days * (1 - level))).checks[0])
    outcomes = [verdict_of(count).outcome for count in (fewest - 1, fewest, most, most + 1)]
    assert outcomes == ["fail", "pass", "pass", "fail"]
    assert f"where {fewest} to {most} would pass" in sentence(verdict_of(most + 1), False)


def test_the_range_of_overlapping_rows_is_that_of_their_worst_subsample(placed):
    def verdict_of(count):
        return decide(split(placed(2000, 5 * spread(count, 400)).assign(horizon=5)), ROW)

    most = int(re.search(r"to (\d+) would pass", sentence(verdict_of(30), False))[1])
    assert [verdict_of(count).outcome for count in (most, most + 1)] == ["pass", "fail"]


@pytest.mark.parametrize(("recent", "outcome"), [(9, "pass"), (10, "fail")])
def test_the_red_zone_today_fails_a_record_that_every_test_accepts(placed, recent, outcome):
    rows = [*spread(20, 2700), *(2750 + 26 * np.arange(recent))]
    found = judge(placed(3000, rows), None, ROW, 0)
    row, said = found.summary.iloc[0], found.verdicts.iloc[0]
    assert row[["binomial_p", "clustering_p", "es_depth_p"]].min() > 0.05
    assert (said["verdict"], row["verdict_p"] <= 0.05) == (outcome, outcome == "fail")
    assert ("red zone at 99%: 10 exceptions" in said["sentence"]) == (outcome == "fail")


def test_a_day_without_an_es_does_not_hide_that_es_is_too_small(placed):
    frame = placed(1000, spread(10, 1000)).assign(es=0.0205)
    frame.loc[[0, 5], "es"] = np.nan
    assert [check.question for check in decide(split(frame), ROW).failures] == ["depth"]


def test_days_with_nothing_held_do_not_dilute_the_breaches(placed):
    frame = placed(1000, spread(12, 400))
    assert decide(split(frame), ROW).outcome == "pass"
    frame.loc[400:, ["realized", "var"]] = 0.0
    found = judge(frame, None, ROW, 0)
    assert found.verdicts["verdict"].item() == "fail" and "600 were not judged" in found.notes[0]
