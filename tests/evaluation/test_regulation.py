from dataclasses import replace

import numpy as np
import pytest

from corrrisk.evaluation import regulation
from corrrisk.evaluation.track import split

ADD_ONS = {5: 0.4, 6: 0.5, 7: 0.65, 8: 0.75, 9: 0.85}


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
    assert regulation.standing(track).values["capital_charge"] == pytest.approx(charge)


@pytest.mark.parametrize(
    ("level", "count", "outcome"),
    [(0.99, 12, "pass"), (0.99, 13, "fail"), (0.975, 30, "pass"), (0.975, 31, "fail")],
)
def test_the_frtb_limits_count_the_last_year_only(market, level, count, outcome):
    (track,) = split(market(0, 300).forecasts((level,)))
    track = replace(track, realized=np.where(np.arange(300) < 50 + count, -1.0, 0.0))
    assert regulation.standing(track).values["frtb"] == outcome
