"""One learner for the realized variance of all assets: Mesquita (2024), section 4.2.2.

log RV[t + 1] = anchor[t] + learner(the 67 features of day t)

The anchor is the mean of the logarithms of HAR's three terms. Trees cannot predict beyond what
they have seen, and without it would cap the forecast just when a crisis sets a record.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from corrrisk.data.measures import ASSET_FEATURES
from corrrisk.marginals.pooled.features import OwnUnits
from corrrisk.marginals.pooled.settings import PooledLearner
from corrrisk.marginals.pooled.training import PooledFit
from corrrisk.marginals.volatility.base import VARIANCE_FLOOR
from corrrisk.marginals.volatility.har import cascade
from corrrisk.marginals.volatility.realized import Forecasts, Realized, RealizedVolatility
from corrrisk.numerics.arrays import Floats


class RealizedLearner(RealizedVolatility, PooledLearner):
    """A regression of the log realized variance on the day before's measures, over all assets."""

    type: Literal["realized_learner"] = "realized_learner"
    """The model's name."""

    def forecaster(self, realized: Realized, seed: int) -> "LearnerFit":
        units = OwnUnits.of(realized.measures, ASSET_FEATURES)
        targets = np.log(realized.known("rv")[1:]) - _anchors(realized)[:-1]
        learner = PooledFit(self, units(realized.measures)[:-1], targets, seed)
        smearing = float(np.nanmean(np.exp(targets - learner.out_of_fold)))
        return LearnerFit(units, learner, smearing)


def _anchors(realized: Realized) -> Floats:
    terms = np.array(list(cascade(realized.filled("rv")).values()))
    return np.asarray(np.log(np.maximum(terms, VARIANCE_FLOOR)).mean(axis=0))


@dataclass(frozen=True, eq=False)
class LearnerFit:
    units: OwnUnits
    learner: PooledFit
    smearing: float
    """The mean of exp(error) on unseen days, by which exp(forecast) falls short of the mean."""

    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]:
        return {"": {"smearing": self.smearing, **self.learner.parameters}}

    def __call__(self, realized: Realized) -> Forecasts:
        """The fitted days are out of fold: a learner's own fit would make the shocks look tame."""
        past = self.learner.out_of_fold
        later = self.learner.predict(self.units(realized.measures.rows(len(past))))
        logs = _anchors(realized) + np.vstack([past, later])
        notes = self.units.gaps(realized.measures, realized.assets)
        return Forecasts(self.smearing * np.exp(logs), notes)
