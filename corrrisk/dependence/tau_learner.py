"""One learner for the intraday Kendall tau of all pairs: Mesquita (2024), equation 4.10.

tau[t + 1] = EMA[t] + learner(features of day t)

The paper's features are the pair's six and each asset's four moments. One day's tau is noisy, so
the learner also gets the EMA, and how far the day, the week and the month lie from it.
"""

from dataclasses import dataclass

import numpy as np

from corrrisk.data.measures import MONTH, WEEK, Measures
from corrrisk.marginals.pooled.features import OwnUnits
from corrrisk.marginals.pooled.settings import PooledLearner
from corrrisk.marginals.pooled.training import PooledFit
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.averages import carried_forward, exponential_mean, trailing_mean

_MOMENTS = ("return_mean", "return_variance", "return_skewness", "return_kurtosis")


def filled_taus(measures: Measures) -> Floats:
    """(days, pairs), with the last known tau in each gap, and 0 before the first."""
    return carried_forward(measures.pair("kendall"), 0.0)


@dataclass(frozen=True, eq=False)
class TauLearner:
    decay: float
    units: OwnUnits
    fit: PooledFit
    days: int
    """Of the fitted window."""

    @staticmethod
    def of(settings: PooledLearner, decay: float, measures: Measures, seed: int) -> "TauLearner":
        units = OwnUnits.of(measures, _MOMENTS)
        anchors, features = _examples(measures, units, decay, 0)
        targets = measures.pair("kendall")[1:] - anchors[:-1]
        fit = PooledFit(settings, features[:-1], targets, seed)
        return TauLearner(decay, units, fit, len(measures))

    def forecast(self, measures: Measures) -> Floats:
        """(pairs,): for the day after the measures."""
        return np.asarray(self._predicted(measures, len(measures) - 1)[0])

    def path(self, measures: Measures) -> Floats:
        """(days − 1, pairs): for every day but the first. The fitted days are out of fold."""
        anchors = exponential_mean(filled_taus(measures), self.decay)[: self.days - 1]
        later = self._predicted(measures, self.days - 1)[:-1]
        return np.vstack([anchors + self.fit.out_of_fold, later])

    def _predicted(self, measures: Measures, first: int) -> Floats:
        anchors, features = _examples(measures, self.units, self.decay, first)
        return anchors + self.fit.predict(features)


def _examples(
    measures: Measures, units: OwnUnits, decay: float, first: int
) -> tuple[Floats, Floats]:
    """From row `first` on: the EMA, (days, pairs), and the features, (days, pairs, features)."""
    taus, recent = filled_taus(measures), measures.rows(first)
    anchors = exponential_mean(taus, decay)[first:]
    leads = [trailing_mean(taus, days)[first:] - anchors for days in (1, WEEK, MONTH)]
    one, other = np.triu_indices(len(units.deviations), 1)
    own = recent.pairs.copy()
    sizes = units.deviations[one] * units.deviations[other]
    own[:, :, measures.pair_features.index("covariance")] /= sizes
    # The lesser and the greater, so that it does not matter which asset is named first.
    moments = units(recent)
    both = moments[:, one], moments[:, other]
    return anchors, np.dstack([own, np.minimum(*both), np.maximum(*both), anchors, *leads])
