import re
from dataclasses import replace

import pandas as pd
import pytest

from corrrisk.report.strips import breach_charts, traffic_charts


def starts(shape):
    return [float(place) for place in re.findall(r"M([\d.]+)", shape.path)]


def test_a_mark_stands_at_the_date_of_its_breach(plain):
    forecasts = plain.forecasts.assign(breach=lambda rows: rows["date"].eq("2009-07-01") * 1)
    (chart,) = breach_charts(replace(plain, forecasts=forecasts))
    (percent,) = (place for place, label in chart.ticks if label == "Jul 2009")
    assert starts(chart.strips[0].shapes[-1]) == pytest.approx([10 * percent], abs=0.1)
    assert chart.strips[0].note == "1 breach at 99%"


def test_each_spell_in_a_zone_is_one_bar_whose_height_tells_the_zone(plain):
    zones = ["green", "green", "red", "yellow", "yellow"]
    days = pd.date_range("2009-01-01", periods=5, freq="MS")
    lights = pd.DataFrame({"date": days, "model": "a", "zone": zones, "breaches_250": 7})
    (chart,) = traffic_charts(replace(plain, traffic_light=lights))
    (strip,) = chart.strips
    heights = {shape.kind: int(re.search(r"v-(\d+)", shape.path)[1]) for shape in strip.shapes}
    assert [shape.kind for shape in strip.shapes] == ["green", "red", "yellow"]
    assert heights["green"] < heights["yellow"] < heights["red"]
    assert strip.note == "yellow: 7 exceptions"
