"""The regressors, from scikit-learn, which is slow to import and so waits for the first fit."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from corrrisk.marginals.pooled.settings import Member, PooledLearner
from corrrisk.numerics.arrays import Floats

_RANDOM_STATES = 2**32
_BOOSTED_LEAVES = 8
_BINS = 63
_NETWORK_STEP = 0.003


@dataclass(frozen=True, eq=False)
class Estimator:
    fitted: Any

    def __call__(self, features: Floats) -> Floats:
        """(..., features) to (...)."""
        with _threads().limit(limits=1):
            flat = self.fitted.predict(features.reshape(-1, features.shape[-1]))
        return np.asarray(flat, np.float64).reshape(features.shape[:-1])


def train(
    member: Member, settings: PooledLearner, features: Floats, targets: Floats, seed: int
) -> Estimator:
    """On (examples, features) and (examples,)."""
    from sklearn.exceptions import ConvergenceWarning

    estimator = _untrained(member, settings).set_params(random_state=seed % _RANDOM_STATES)
    with _threads().limit(limits=1), warnings.catch_warnings():
        # A fixed number of epochs is the design: stopping early would hold out random days.
        warnings.simplefilter("ignore", ConvergenceWarning)
        # The network swallows Ctrl-C with this warning, and would go on half trained.
        warnings.filterwarnings("error", "Training interrupted")
        try:
            return Estimator(estimator.fit(features, targets))
        except UserWarning as warning:
            if isinstance(warning.__context__, KeyboardInterrupt):
                raise warning.__context__ from None
            raise


def _untrained(member: Member, settings: PooledLearner) -> Any:
    from sklearn import ensemble, neural_network

    if member == "neural_network":
        return neural_network.MLPRegressor(
            hidden_layer_sizes=(settings.units,),
            alpha=settings.penalty,
            learning_rate_init=_NETWORK_STEP,
            max_iter=settings.epochs,
            n_iter_no_change=settings.epochs,
        )
    tree = {"min_samples_leaf": settings.min_leaf, "max_features": settings.max_features}
    if member == "gradient_boosting":
        return ensemble.HistGradientBoostingRegressor(
            max_iter=settings.trees,
            learning_rate=settings.learning_rate,
            max_leaf_nodes=_BOOSTED_LEAVES,
            max_bins=_BINS,
            early_stopping=False,
            **tree,
        )
    if member == "extra_trees":
        return ensemble.ExtraTreesRegressor(settings.trees, **tree)
    return ensemble.RandomForestRegressor(settings.trees, **tree)


@cache
def _threads() -> Any:
    """The backtest's own limit cannot reach an OpenMP library that is loaded after it was set."""
    import sklearn.ensemble  # noqa: F401

    return ThreadpoolController()
