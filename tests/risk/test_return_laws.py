import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.risk.laws import ClosedForm, Scenarios, expected_shortfall, value_at_risk


def test_student_var_uses_the_unit_variance_law():
    law = ClosedForm(0.1262, 1.059, UnitStudent(4.68))
    assert value_at_risk(law, np.array([0.95]))[0] == pytest.approx(1.51334, abs=5e-6)


def test_a_whole_number_of_tail_scenarios_is_not_rounded_up():
    law, levels = Scenarios.of(-np.arange(1.0, 1001)), np.array([0.99])
    assert value_at_risk(law, levels) == 991
    assert expected_shortfall(law, levels) == pytest.approx(995.5)


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=60), st.integers(1, 199))
def test_scenario_risk_is_that_of_the_empirical_law(outcomes, share):
    law, level = Scenarios.of(np.array(outcomes, float)), np.array([1 - share / 200])
    tail = np.sort(np.repeat(outcomes, 200))[: share * len(outcomes)]
    assert value_at_risk(law, level) == -tail[-1]
    assert expected_shortfall(law, level) == pytest.approx(-tail.mean(), abs=1e-7)
    assert 0 < law.cdf(-99) < law.cdf(outcomes[0]) < law.cdf(99) < 1
