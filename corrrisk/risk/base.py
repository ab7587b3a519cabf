"""What a method is given, and what it gives back."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from corrrisk.dependence.base import CorrelationFit, Evidence
from corrrisk.errors import Note
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.attribution import Attribution
from corrrisk.risk.laws import ReturnLaw
from corrrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class Correlations:
    """Tomorrow's valid (assets, assets) matrix, and the way to the past days' own."""

    matrix: Floats
    fit: CorrelationFit
    evidence: Evidence

    @cached_property
    def path(self) -> Floats:
        return self.fit.path(self.evidence)

    @property
    def average(self) -> float:
        """The mean over the pairs; NaN if there is none."""
        assets = len(self.matrix)
        return float(self.matrix.sum() - assets) / (assets * (assets - 1) or np.nan)


@dataclass(frozen=True, eq=False)
class Outlook:
    """All that is known about one day on its eve."""

    returns: Floats
    """The window: (days, assets). Between refits the margins reach further back."""
    weights: Floats
    joint: tuple[Margins, Correlations] | None = None

    @property
    def margins(self) -> Margins:
        return self._joint[0]

    @property
    def correlations(self) -> Correlations:
        return self._joint[1]

    @property
    def _joint(self) -> tuple[Margins, Correlations]:
        if self.joint is None:
            raise TypeError("a method that reads margins or correlations must declare `uses_joint`")
        return self.joint

    @property
    def mean_correlation(self) -> float:
        return self.correlations.average if self.joint else np.nan

    @property
    def means(self) -> Floats:
        """Of each asset's weighted return."""
        return np.asarray(self.weights * self.margins.means[-1])

    @property
    def mean(self) -> float:
        return float(self.weights @ self.margins.means[-1])

    @property
    def exposures(self) -> Floats:
        """The portfolio's return per unit of each asset's standardised residual."""
        return np.asarray(self.weights * self.margins.sigmas[-1])

    @property
    def covariances(self) -> Floats:
        """Of each asset's weighted return with the portfolio's."""
        return np.asarray(self.exposures * (self.correlations.matrix @ self.exposures))


@dataclass(frozen=True, eq=False)
class RiskForecast:
    law: ReturnLaw
    attribution: Attribution
    notes: tuple[Note, ...] = ()


class Method(Settings):
    """A way from an outlook to the law of the portfolio's return."""

    uses_joint: ClassVar[bool] = True
    """Whether it needs marginals and correlations at all."""
    resamples_window: ClassVar[bool] = False
    """Whether its scenarios are the window's days, so that the window limits the level."""

    def fit(self, outlook: Outlook) -> "Method":
        """These settings with whatever they leave open estimated."""
        return self

    def estimates(self, fitted: "Method") -> Mapping[str, float]:
        """The values that `fit` filled in."""
        return {key: value for key, value in fitted if getattr(self, key) is None}

    @abstractmethod
    def forecast(self, outlook: Outlook) -> RiskForecast: ...
