from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

from corrrisk.evaluation import columns
from corrrisk.evaluation.judge import judge
from corrrisk.evaluation.verdict import holm
from corrrisk.spec.evaluation import EvaluationSettings

QUICK = EvaluationSettings(simulations=99)


def judged(*frames, settings=QUICK, seed=0, events=None):
    return judge(pd.concat(frames), events, settings, seed)


def with_breaches(market, days, rows, depth=1.1):
    frame = market(0, days).forecasts()
    depths = np.where(frame.index.isin(rows), depth, 0.5)
    return frame.assign(realized=-depths * frame["var"])


@given(st.lists(st.floats(0, 1), min_size=1, max_size=9))
def test_holm_is_the_step_down_rule(p_values):
    ordered = sorted(p_values)
    expected = [
        min(1, max(p * (len(ordered) - place) for place, p in enumerate(ordered) if p <= own))
        for own in p_values
    ]
    assert holm(np.array(p_values)) == pytest.approx(expected)


def test_holm_is_statsmodels():
    p_values = np.array([0.04, 0.001, 0.03, 0.5])
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])


@pytest.mark.parametrize(
    ("days", "rows", "depth", "verdict", "start"),
    [
        (500, range(0, 490, 35), 1.1, "fail", "too many breaches at 99%: 14, where 1 to 10 would"),
        (1000, [], 1.1, "fail", "too few breaches at 99%: 0, where 4 to 17 would pass"),
        (1000, range(0, 30, 3), 1.1, "fail", "breaches cluster at 99%: 9 of 10 came within 25"),
        (1000, range(0, 1000, 100), 1.5, "fail", "ES is too small at 99%: 10 breaches went"),
        (500, range(0, 500, 100), 1.1, "pass", "no fault found: 5 breaches at 99%, against 5.0"),
        (249, [], 1.1, "inconclusive", "too few days to judge: 249, where 99% needs 250"),
        (5, range(5), 1.1, "fail", "too many breaches at 99%: 5, where 0 to 1 would pass"),
    ],
)
def test_the_sentence_names_the_fault(market, days, rows, depth, verdict, start):
    result = judged(with_breaches(market, days, rows, depth))
    assert result.verdicts["verdict"].item() == result.summary["verdict"].item() == verdict
    assert result.verdicts["sentence"].item().startswith(start)


def test_a_pass_admits_a_near_miss_and_a_yellow_zone(market):
    (said,) = judged(with_breaches(market, 500, range(0, 500, 50))).verdicts["sentence"]
    assert "a near miss: too many breaches at 99%, with p = 0.0377 where 0.025 would fail" in said
    assert said.endswith("Basel yellow zone, with 5 exceptions in the last 250 days")


def test_models_are_ranked_by_fz0_and_copies_tie(market):
    data = market(0, 1000)
    scales = {"low": 0.6, "true": 1, "high": 2.5, "copy": 1}
    result = judged(*(data.forecasts((0.95, 0.99), name, scale) for name, scale in scales.items()))
    verdicts = result.verdicts.set_index("model")
    assert verdicts["rank"].to_dict() == {"true": 1, "copy": 1, "high": 3, "low": 4}
    assert verdicts["in_confidence_set"].tolist() == [True, True, False, False]
    assert verdicts["score"].to_dict() == pytest.approx(
        result.summary.groupby("model")["fz0"].mean().to_dict()
    )
    assert len(result.comparisons) == 6 * (2 * 2 + 3)
    pair = result.comparisons.query("model == 'low' and other == 'true' and loss == 'fz0'")
    assert ((pair["difference"] > 0) & (pair["dm_p"] < 0.01)).all()


def test_models_are_compared_on_common_days_and_by_pinball_without_es(market):
    data = market(0, 400)
    bare = data.forecasts(model="bare")[100:].drop(columns=["es", "sigma", "mean", "pit"])
    result = judged(data.forecasts(), bare)
    assert result.verdicts[["rank", "loss"]].values.tolist() == [[1, "pinball"]] * 2
    assert "rank: on the 300 day(s) that all models share" in result.notes
    assert result.comparisons["days"].tolist() == [300]
    assert "ES tests: ES is missing" in result.summary["notes"].iloc[1]


def test_models_with_no_common_day_are_judged_but_not_ranked(market):
    frame = market(0, 600).forecasts()
    result = judged(frame[:300], frame[300:].assign(model="later"))
    assert result.verdicts["rank"].isna().all() and result.verdicts["verdict"].notna().all()
    assert result.notes == ("rank: the models have no day in common",)


def test_forecasts_of_different_portfolios_draw_a_remark(market):
    result = judged(market(0, 50).forecasts(), market(1, 50).forecasts(model="other"))
    assert "different realized returns" in result.notes[-1]


def test_a_models_statistics_depend_on_neither_the_others_nor_the_unit(market):
    data = market(0, 400, dof=5)
    frame = data.forecasts((0.95,))
    money = frame.assign(**{name: frame[name] * 1e9 for name in ("realized", "var", "es", "sigma")})
    alone, company, rich, reseeded = (
        result.summary.filter(regex="_(p|lr|stat)$").drop(columns="mcs_p").iloc[-1].to_dict()
        for result in (
            judged(frame),
            judged(data.forecasts((0.9, 0.95), "other", 0.8), frame),
            judged(money),
            judged(frame, seed=1),
        )
    )
    assert alone == company == pytest.approx(rich)
    assert alone != reseeded and alone["verdict_p"] == reseeded["verdict_p"]


def test_a_period_is_the_summary_of_its_own_days_and_events(market):
    frame = market(0, 600).forecasts()
    periods = {2001: ["2001-01-01", "2001-12-31"], "never": {"start": "2050-01-01"}}
    events = pd.DataFrame({"date": ["2000-06-01", "2001-06-01"], "model": "true", "kind": "repair"})
    result = judged(
        frame, settings=EvaluationSettings(simulations=99, periods=periods), events=events
    )
    expected = judged(frame[frame["date"].dt.year == 2001], events=events[1:]).summary
    assert result.periods["period"].tolist() == ["2001"]
    pd.testing.assert_frame_equal(result.periods.drop(columns="period"), expected)
    assert "'never' holds no forecast" in result.notes[-1]


ODDITIES = {
    "plain": {},
    "no breach": {"realized": 0.0},
    "only breaches": {"realized": -1.0},
    "nothing but zeros": dict.fromkeys(["realized", "var", "es", "sigma", "pit"], 0.0),
    "constant": {"var": 0.01, "es": 0.01, "sigma": 0.01, "pit": 0.5},
    "missing": dict.fromkeys(["es", "mean", "sigma", "pit"], np.nan),
    "infinite": {"es": np.inf, "sigma": np.inf, "pit": 7.0},
    "wrong sign": {"var": -0.02, "es": -0.03, "pit": 1.0},
    "pit at the ends": {"pit": lambda frame: frame["pit"].round()},
}


@pytest.mark.parametrize("oddity", ODDITIES)
@pytest.mark.parametrize(("days", "horizon"), [(1, 1), (5, 1), (5, 3), (41, 2), (260, 1)])
def test_odd_tables_give_valid_numbers_or_reasons(market, oddity, days, horizon):
    data = market(0, days)
    frames = [
        data.forecasts((0.05, 0.5, 0.99), name, scale) for name, scale in [("a", 1), ("b", 2)]
    ]
    result = judged(*(frame.assign(horizon=horizon, **ODDITIES[oddity]) for frame in frames))
    chances = result.summary.filter(regex="_p$")
    assert ((chances >= 0) & (chances <= 1) | chances.isna()).all(axis=None)
    assert not np.isinf(result.summary.select_dtypes("number").astype(float)).any(axis=None)
    assert (result.summary["notes"][result.summary.isna().any(axis=1)] != "").all()
    assert days > 100 or "pass" not in set(result.verdicts["verdict"])


def test_the_manual_defines_every_column():
    manual = (Path(__file__).parents[2] / "docs" / "statistics.md").read_text()
    tables = [value for name, value in vars(columns).items() if name.endswith("_COLUMNS")]
    assert [name for table in tables for name in table if f"`{name}`" not in manual] == []
