import math
from dataclasses import asdict

import numpy as np
import pytest

from corrrisk.evaluation.performance import measure


def test_the_measures_of_four_days_worked_out_by_hand():
    deviation, downside = math.sqrt(0.17 / 3), math.sqrt(0.05 / 4)
    assert asdict(measure(np.array([-0.1, -0.2, 0.3, 0.2]), 0.5)) == pytest.approx(
        {"days": 4, "mean": 0.05, "deviation": deviation, "downside_deviation": downside}
        | {"cvar": 0.15, "sharpe": 0.05 / deviation, "sortino": 0.05 / downside, "starr": 1 / 3}
        | {"omega": 5 / 3, "max_drawdown": 0.28, "wealth": 0.72 * 1.56}
    )


def test_a_day_without_loss_has_no_ratios():
    found = measure(np.array([0.01]), 0.95)
    assert np.isnan([found.sharpe, found.sortino, found.starr, found.omega]).all()
    assert found.max_drawdown == 0
