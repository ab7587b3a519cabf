from typing import get_args

import numpy as np
import pandas as pd
import pytest

from corrrisk.evaluation.columns import SUMMARY_COLUMNS
from corrrisk.evaluation.gates import apply_gates
from corrrisk.evaluation.judge import judge
from corrrisk.spec.evaluation import EvaluationSettings
from corrrisk.spec.gates import Gate, PValueTest


@pytest.fixture(scope="module")
def outcomes():
    """250 days at 99%, in which `calm` has no breach and `wild` has 7, all after June."""
    days = pd.bdate_range("2021-01-04", periods=250)
    wild = np.zeros(250)
    wild[140::16] = -0.05
    forecasts = pd.concat(
        pd.DataFrame({"date": days, "model": model, "realized": realized})
        for model, realized in {"calm": 0.0, "wild": wild}.items()
    ).assign(horizon=1, level=0.99, var=0.02)
    events = pd.DataFrame({"date": days[-2:], "model": "wild", "kind": "fallback"})
    periods = {"spring": [None, "2021-06-30"], "never": ["2030-01-01", None]}
    judged = judge(forecasts, events, EvaluationSettings(simulations=99, periods=periods), 7)
    return lambda gate: apply_gates(
        [Gate.model_validate(gate)], judged.summary, judged.periods, 0.05
    )


def test_every_p_value_of_the_summary_can_be_a_gate():
    columns = {column for column in SUMMARY_COLUMNS if column.endswith("_p")}
    assert {f"{test}_p" for test in (*get_args(PValueTest), "verdict")} == columns


def test_kupiecs_gate_sees_the_textbook_p_value(outcomes):
    (outcome,) = outcomes({"test": "kupiec", "model": "calm", "level": 0.99, "min_p": 0.02})
    assert outcome.passed and outcome.value == pytest.approx(0.0250, abs=5e-5)


@pytest.mark.parametrize(
    ("gate", "calm", "wild"),
    [
        ("kupiec", False, False),
        ({"kupiec": 0.02}, True, False),  # 7 breaches give 5.50, whose p is 0.019.
        ({"test": "kupiec_p", "min_p": 0.01}, True, True),
        ("traffic_light", True, False),
        ({"max_zone": "yellow"}, True, True),
        ("fallbacks", True, False),
        ({"fallbacks": 1}, True, False),
        ({"fallbacks": 2}, True, True),
        ({"fallbacks": 0, "period": "spring"}, True, True),
        ("repairs", True, True),
        ("independence", False, True),
        ({"test": "independence", "if_missing": "pass"}, True, True),
        ({"test": "verdict", "period": "spring"}, False, False),
        ({"test": "verdict", "model": "calm"}, True, None),
        ({"test": "verdict", "model": "wild", "if_missing": "pass"}, None, False),
        ({"test": "dq", "period": "never"}, False, False),
        ({"fallbacks": 9, "period": "never"}, False, False),
    ],
)
def test_gates_pass_and_fail_as_their_bounds_say(outcomes, gate, calm, wild):
    passed = {outcome.model: outcome.passed for outcome in outcomes(gate)}
    assert (passed.get("calm"), passed.get("wild")) == (calm, wild)
