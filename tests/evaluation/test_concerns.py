import numpy as np
import pandas as pd
import pytest

from corrrisk.evaluation.concerns import clauses_of
from corrrisk.evaluation.judge import judge
from corrrisk.spec.evaluation import EvaluationSettings

USUAL = range(50, 1000, 100)


def said(frame, events=None, **settings):
    """The concerns of a model that passes."""
    found = judge(frame, events, EvaluationSettings(simulations=99, **settings), 0).verdicts.iloc[0]
    assert found["verdict"] == "pass"
    assert ("no fault found" in found["sentence"]) == pd.isna(found["concerns"])
    return "" if pd.isna(found["concerns"]) else found["concerns"]


def day(frame, row):
    return f"{frame['date'][row]:%Y-%m-%d}"


def test_an_earlier_red_spell_is_dated(placed):
    frame = placed(1500, [*range(500, 750, 26), 1100, 1300])
    assert said(frame) == (
        f"in the red zone at 99% on 16 days from {day(frame, 734)} to {day(frame, 749)}, "
        "with up to 10 exceptions in 250 days"
    )
    assert said(placed(1500, [*range(526, 750, 26), 1100, 1300])) == ""


def test_a_named_period_that_fails_is_named(placed):
    frame = placed(1000, [*range(500, 700, 26), 100, 900])
    periods = {"calm": [None, day(frame, 499)], "storm": [day(frame, 500), day(frame, 700)]}
    assert said(frame) == ""
    assert said(frame, periods=periods) == "fails in the period 'storm' (too many breaches at 99%)"


@pytest.mark.parametrize("name", ["storm; late", "Lehman's; late", "'a'; \"b\"; c\\"])
def test_a_periods_name_does_not_cut_its_concern_in_two(placed, name):
    frame = placed(1000, [*range(500, 700, 26), 100, 900])
    frame.loc[5, "var"] = np.nan
    assert clauses_of(said(frame, periods={name: [day(frame, 500), day(frame, 700)]})) == [
        f"no VaR or no outcome on {day(frame, 5)}",
        f"fails in the period {name!r} (too many breaches at 99%)",
    ]


@pytest.mark.parametrize(
    ("loss", "changes", "words"),
    [
        (0.23, {}, "a loss of 10.0 times the ES at 99% on"),
        (0.23, {"es": np.nan}, "a loss of 11.5 times the VaR at 99% on"),
        (0.085, {}, ""),
        (0.1, {"mean": 0.02}, ""),
    ],
)
def test_a_loss_of_many_times_es(placed, loss, changes, words):
    frame = placed(1000, USUAL).assign(**changes)
    frame.loc[250, "realized"] = -loss
    assert said(frame) == (words and f"{words} {day(frame, 250)}")


def test_a_loss_on_a_day_without_risk_is_no_idle_day(placed):
    frame = placed(1000, USUAL)
    frame.loc[7, ["var", "es"]] = 0.0
    assert said(frame) == f"a loss where the ES at 99% was 0 on {day(frame, 7)}"


def test_a_var_that_is_never_breached(placed):
    words = said(placed(260, []).assign(var=0.075, es=0.09))
    assert words.endswith("never breached in 260 days, and losses reached at most 20% of it")


@pytest.mark.parametrize(
    ("days", "used", "words"),
    [(51, "ewma", "on 51 of 1,000 days"), (50, "ewma", ""), (1000, "cash", "")],
)
def test_many_fallbacks_count_days_and_not_assets(placed, days, used, words):
    frame = placed(1000, USUAL)
    events = pd.concat([frame[["date", "model"]][:days]] * 3).assign(kind="fallback", used=used)
    assert said(frame, events).partition("the model ")[2] == words


def test_missing_days_are_told_once_for_all_levels(placed):
    frames = [placed(1000, USUAL), placed(1000, range(5, 1000, 20), 0.95)]
    frames[0].loc[[3, 9], "var"] = frames[1].loc[[9, 11], "realized"] = np.nan
    first = day(frames[0], 3)
    assert said(pd.concat(frames)) == f"no VaR or no outcome on 3 days, the first on {first}"


@pytest.mark.parametrize(
    ("column", "factor", "rows", "words"),
    [
        ("realized", 0, 25, "the outcome is exactly zero on 25 days in a row from"),
        ("var", 100, 130, "may be too high: no outcome reached 20% of it on 130 days in a row"),
        ("es", np.nan, 3, "ES at 99% is not tested, as it is missing on 3 of the days"),
    ],
)
def test_a_feed_that_breaks_late_in_the_record(placed, column, factor, rows, words):
    frame = placed(1000, USUAL[:8])
    frame["realized"] = frame["realized"].where(frame["realized"] < -frame["var"], 0.01)
    assert said(frame) == ""
    frame.loc[1000 - rows :, column] *= factor
    assert words in said(frame)


def test_rows_that_are_absent_beyond_any_holidays(placed):
    frame = placed(1000, USUAL)
    assert said(frame[frame.index % 12 != 1]) == ""
    assert said(frame.drop(range(860, 940))).startswith("no row on 80 of the 330 weekdays from")
