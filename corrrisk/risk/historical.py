"""Historical simulation: tomorrow is one of the window's days, under today's weights."""

from typing import Literal

import numpy as np

from corrrisk.risk.attribution import ByScenario
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.laws import Scenarios
from corrrisk.risk.outlook import Outlook


class Historical(Method):
    type: Literal["historical"] = "historical"

    uses_joint = False
    resamples_window = True

    def forecast(self, outlook: Outlook) -> RiskForecast:
        law = Scenarios.of(outlook.returns @ outlook.weights)
        return RiskForecast(law, ByScenario(lambda: outlook.returns * outlook.weights))

    def sampler(self, outlook: Outlook) -> Sampler:
        days = np.ascontiguousarray(outlook.returns.T)
        return lambda _, rng, paths: days.take(rng.integers(days.shape[1], size=paths), axis=1)
