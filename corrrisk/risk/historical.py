"""Historical simulation: tomorrow is one of the window's days, under today's weights."""

from typing import Literal

from corrrisk.risk.attribution import ByScenario
from corrrisk.risk.base import Method, Outlook, RiskForecast
from corrrisk.risk.laws import Scenarios


class Historical(Method):
    type: Literal["historical"] = "historical"

    uses_joint = False
    resamples_window = True

    def forecast(self, outlook: Outlook) -> RiskForecast:
        law = Scenarios.of(outlook.returns @ outlook.weights)
        return RiskForecast(law, ByScenario(lambda: outlook.returns * outlook.weights))
