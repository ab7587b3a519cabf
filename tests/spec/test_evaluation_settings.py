import datetime

import pytest
from pydantic import ValidationError

from corrrisk.spec.evaluation import EvaluationSettings


def test_a_year_is_a_text_name_and_a_pair_is_a_period():
    pair = EvaluationSettings(periods={2008: ["2008-01-01", "2008-12-31"]})
    named = EvaluationSettings(periods={"2008": {"start": "2008-01-01", "end": "2008-12-31"}})
    assert pair.periods["2008"].end == datetime.date(2008, 12, 31)
    assert len({pair, named}) == 1


@pytest.mark.parametrize(
    ("period", "message"),
    [
        (["2009-01-01", "2008-01-01"], "swap"),
        (["2008-01-01"], r"\[start, end\]"),
        ([2008, 2009], "in full"),
    ],
)
def test_a_bad_period_is_refused_with_the_cure(period, message):
    with pytest.raises(ValidationError, match=message):
        EvaluationSettings(periods={"crisis": period})
