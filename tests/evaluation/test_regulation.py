from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from corrrisk.evaluation import regulation
from corrrisk.evaluation.gates import apply_gates
from corrrisk.evaluation.judge import judge
from corrrisk.evaluation.track import split
from corrrisk.spec.evaluation import EvaluationSettings
from corrrisk.spec.gates import Gate

ADD_ONS = {5: 0.4, 6: 0.5, 7: 0.65, 8: 0.75, 9: 0.85}
QUICK = EvaluationSettings(simulations=99)
BASEL = ["multiplier", "capital_charge", "capital_charge_10d", "mean_capital_charge_10d"]


def test_zones_at_99_percent_are_basels():
    expected = ["green"] * 5 + ["yellow"] * 5 + ["red"] * 241
    assert regulation.zones(np.arange(251), 0.01).tolist() == expected


def test_the_traffic_light_matches_a_plain_loop(market):
    (track,) = split(market(0, 1500).forecasts(static=True))
    track = replace(track, var=track.var * np.where(np.arange(1500) == 700, 9, 0.9))
    light = regulation.traffic_light(track)
    assert set(light["zone"]) == {"green", "yellow", "red"}
    for day, row in enumerate(light.itertuples(), 249):
        count = track.breaches[day - 249 : day + 1].sum()
        factor = 3 + ADD_ONS.get(count, count > 9)
        charge = max(factor * track.var[day - 60 : day].mean(), track.var[day])
        assert (row.date, row.breaches_250) == (track.dates[day], count)
        assert (row.multiplier, row.capital_charge) == pytest.approx((factor, charge))
        assert row.capital_charge_10d == pytest.approx(charge * 10**0.5)
    assert regulation.standing(track).values["capital_charge"] == pytest.approx(charge)


@pytest.mark.parametrize(
    ("counts", "outcome"),
    [
        ({0.99: 12, 0.975: 30}, "pass"),
        ({0.99: 13, 0.975: 30}, "fail"),
        ({0.99: 12, 0.975: 31}, "fail"),
        ({0.99: 13}, "fail"),
        ({0.99: 2, 0.95: 12}, None),
        ({0.975: 2}, None),
    ],
)
def test_the_desk_limits_take_both_levels_over_the_last_year(placed, counts, outcome):
    frames = [placed(300, range(50 + count), level) for level, count in counts.items()]
    tracks = split(pd.concat(frames))
    found = [regulation.desk_limits(track, tracks).values.get("frtb") for track in tracks]
    assert found == [outcome] * len(tracks)


def test_a_level_that_ended_earlier_does_not_complete_the_desk_limits(placed):
    tracks = split(pd.concat([placed(600, []), placed(300, [], 0.975)]))
    assert [regulation.desk_limits(track, tracks).values for track in tracks] == [{}, {}]


def test_missing_days_are_exceptions_and_idle_days_are_skipped(placed):
    frame = placed(400, [100, 300])
    frame.loc[[50, 200, 201], "var"] = frame.loc[[350, 351], "realized"] = np.nan
    frame.loc[220:279, ["var", "realized"]] = 0.0
    found = judge(frame, None, QUICK, 0)
    held = frame[frame["var"] != 0]
    exceptions = ~(held["realized"] >= -held["var"])
    assert found.traffic_light["date"].tolist() == held["date"][249:].tolist()
    assert (
        found.traffic_light["breaches_250"].tolist() == exceptions.rolling(250).sum()[249:].tolist()
    )
    row = found.summary.iloc[0]
    assert row[["days", "breaches", "breaches_250", "zone"]].tolist() == [335, 2, 6, "yellow"]
    assert row["capital_charge_10d"] == pytest.approx(3.5 * 0.02 * 10**0.5)


@pytest.mark.parametrize(
    ("frequency", "horizon", "level", "zone", "basel"),
    [
        ("B", 1, 0.99, True, True),
        ("D", 1, 0.99, True, True),
        ("B", 1, 0.95, True, False),
        ("W", 1, 0.99, False, False),
        ("MS", 1, 0.99, False, False),
        ("B", 10, 0.99, False, False),
    ],
)
def test_figures_appear_only_where_their_rule_applies(
    placed, frequency, horizon, level, zone, basel
):
    dates = pd.date_range("1990", periods=300, freq=frequency)
    found = judge(placed(300, [99], level).assign(date=dates, horizon=horizon), None, QUICK, 0)
    row = found.summary.iloc[0]
    assert set(row[["zone", "breaches_250"]].notna()) == {zone}
    assert set(row[BASEL].notna()) == {basel} == {not found.traffic_light.empty}
    (gate,) = apply_gates([Gate(test="traffic_light")], found.summary, found.periods, 0.05)
    assert gate.passed == (horizon == 1)
