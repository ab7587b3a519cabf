"""What a method provides."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.attribution import Attribution
from corrrisk.risk.laws import ReturnLaw, value_at_risk
from corrrisk.risk.outlook import Outlook
from corrrisk.settings import Settings

Sampler = Callable[[CorrelationPaths, np.random.Generator, int], Floats]
"""Draws one day's standardised residuals, (series, paths), for that many paths.

For a method without margins they are the assets' returns themselves.
"""


@dataclass(frozen=True, eq=False)
class RiskForecast:
    law: ReturnLaw
    attribution: Attribution
    notes: tuple[Note, ...] = ()
    var_error: Callable[[Floats], Floats] | None = None
    """For a simulated law: levels to the standard errors of their VaR."""


class Method(Settings):
    """A way from an outlook to the law of the portfolio's return."""

    uses_joint: ClassVar[bool] = True
    """Whether it needs marginals and correlations at all."""
    uses_copula: ClassVar[bool] = False
    needs_factors: ClassVar[bool] = False
    """Whether it takes the series to be independent."""
    resamples_window: ClassVar[bool] = False
    """Whether its scenarios are the window's days, so that the window limits the level."""

    def fit(self, outlook: Outlook) -> "Method":
        """These settings with whatever they leave open estimated."""
        return self

    def estimates(self, fitted: "Method") -> Mapping[str, float]:
        """The values that `fit` filled in."""
        filled = ((key, value) for key, value in fitted if getattr(self, key) is None)
        return {key: value for key, value in filled if value is not None}

    @abstractmethod
    def forecast(self, outlook: Outlook) -> RiskForecast:
        """Of one day."""

    @abstractmethod
    def sampler(self, outlook: Outlook) -> Sampler:
        """The source of the days of a longer horizon."""

    def asset_var(self, outlook: Outlook, levels: Floats) -> Floats:
        """The one-day VaR of each asset held alone: (levels, assets)."""
        alone = (replace(outlook, weights=unit) for unit in np.eye(len(outlook.weights)))
        return np.array([value_at_risk(self.forecast(each).law, levels) for each in alone]).T
