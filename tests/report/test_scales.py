import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.report.scales import date_scale, number_scale


@given(st.lists(st.integers(-(10**6), 10**6), min_size=1), st.integers(-9, 6))
def test_a_scale_covers_its_values_and_its_labels_say_their_places(counts, power):
    values = [count * 10.0**power for count in counts]
    scale = number_scale(values, [float("nan")])
    assert scale.low < min(values) and max(values) < scale.high and 2 <= len(scale.ticks) <= 7
    for place, label in scale.ticks:
        plain = label.replace("−", "-").replace("bn", "e9").replace("m", "e6").replace("k", "e3")
        assert float(plain) == pytest.approx(place, abs=(scale.high - scale.low) / 100)


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [
        ("2006-01-03", "2009-12-30", ["2007", "2008", "2009"]),
        ("1961-05-01", "2001-01-01", ["1970", "1980", "1990", "2000"]),
        ("2020-02-15", "2020-05-20", ["Mar 2020", "Apr 2020", "May 2020"]),
        ("2020-02-29", "2020-02-29", ["29 Feb 20"]),
    ],
)
def test_dates_get_the_finest_labels_that_fit(first, last, labels):
    scale = date_scale(pd.Series(pd.to_datetime([last, first])), most_ticks=6)
    assert [label for _, label in scale.ticks] == labels
    assert scale.ticks[0][0] == (pd.Timestamp(labels[0]) - pd.Timestamp("1970")).days
