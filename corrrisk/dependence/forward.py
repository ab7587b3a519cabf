"""Learned correlations that are a true forecast.

The thesis's learners predict a window that shares nine of its ten days with their covariates, and
so mostly repeat its noise. Here the inputs are standardised residuals over several lookbacks, the
response is the window that *follows* them, and the result is averaged with DCC's.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from corrrisk.dependence.base import (
    CorrelationFit,
    CorrelationForecast,
    CorrelationModel,
    Evidence,
)
from corrrisk.dependence.dcc import Dcc, DccFit
from corrrisk.dependence.footprint import DOUBLE, Footprint, pair_count
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.learner import FOLDS, Covariates, Learner, Regressor
from corrrisk.dependence.matrices import to_correlation
from corrrisk.dependence.regressor import SklearnRegressor
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import BareWord

AnyLearner = Annotated[Knn | RandomForest | SklearnRegressor, Field(discriminator="type"), BareWord]
_SMOOTH_LEAF = 20


def _window_means(values: Floats, lookback: int) -> Floats:
    """(days, columns) to (days − lookback + 1, columns)."""
    sums = np.concatenate([np.zeros((1, values.shape[1])), np.cumsum(values, axis=0)])
    return np.asarray((sums[lookback:] - sums[:-lookback]) / lookback)


def _products(z: Floats) -> Floats:
    """Each day's z z', as its lower triangle."""
    rows, columns = np.tril_indices(z.shape[1])
    return np.asarray(z[:, rows] * z[:, columns])


class Forward(CorrelationModel):
    type: Literal["forward"] = "forward"
    learner: AnyLearner = Knn(neighbors=200)
    """`knn`, `random_forest` (with leaves of 20 by default) or `sklearn`, and its own keys."""
    lookbacks: tuple[Annotated[int, Field(ge=2)], ...] = Field((5, 20, 60), min_length=1)
    """The windows whose correlations are the covariates."""
    covariates: Literal["mean", "pairs"] = "mean"
    """Of each window: the mean correlation and the mean residual; or each pair's correlation."""
    ahead: int = Field(5, ge=1)
    """The days of the response, which follow the covariates' last."""
    shrinkage: float = Field(0.5, ge=0, le=1)
    """The weight of DCC's matrix."""
    dcc: Dcc = Dcc()

    uses_margins = True
    leaner: ClassVar[str] = "correlation: knn or dcc"

    @field_validator("learner")
    @classmethod
    def _its_own_keys(cls, learner: Learner) -> Learner:
        if keys := [
            k for k, field in Learner.model_fields.items() if getattr(learner, k) != field.default
        ]:
            raise ValueError(f"{keys[0]} has no meaning here; see lookbacks and covariates")
        if isinstance(learner, RandomForest) and "min_samples_leaf" not in learner.model_fields_set:
            return learner.model_copy(update={"min_samples_leaf": _SMOOTH_LEAF})
        return learner

    def minimum_rows(self, assets: int) -> int:
        outside_fold = self.learner.fewest_examples() + 2 * self.ahead
        own = max(self.lookbacks) + self.ahead + -(-outside_fold * FOLDS // (FOLDS - 1))
        return max(own, self.dcc.minimum_rows(assets))

    def doubts(self, assets: int) -> tuple[str, ...]:
        return self.dcc.doubts(assets)

    def footprint(self, rows: int, assets: int) -> Footprint:
        # Running means take three copies of their table, beside yesterday's fit.
        covariates, responses = self._widths(assets)
        tables = DOUBLE * rows * (covariates + responses)
        own = self.learner.training_footprint(rows, covariates, responses)
        fitting = Footprint(tables + own.held, max(3 * tables, tables + own.peak))
        return self.dcc.footprint(rows, assets) + fitting

    def path_footprint(self, rows: int, assets: int) -> Footprint:
        # Blending holds DCC's path, the learned one and their scaled copies.
        path, fold = DOUBLE * rows * assets**2, self.footprint(rows, assets).passing
        return Footprint(1.5 * path, max(4.5 * path, fold))

    def _widths(self, assets: int) -> tuple[int, int]:
        """The numbers of covariates and of responses."""
        each = pair_count(assets) if self.covariates == "pairs" else 2
        return each * len(self.lookbacks), pair_count(assets) + assets

    def describe_days(self, z: Floats) -> Floats:
        """A row for each day that ends the longest lookback: (days − that + 1, covariates)."""
        count, assets, columns = len(z) - max(self.lookbacks) + 1, z.shape[1], []
        for lookback in self.lookbacks:
            if self.covariates == "pairs":
                first, second = np.tril_indices(assets, -1)
                sizes = np.sqrt(_window_means(z * z, lookback)[-count:]) + 1e-12
                together = _window_means(z[:, first] * z[:, second], lookback)[-count:]
                columns.append(together / (sizes[:, first] * sizes[:, second]))
            else:
                daily = np.stack([z.mean(axis=1), z.sum(axis=1) ** 2, np.vecdot(z, z)], axis=1)
                drift, common, own = _window_means(daily, lookback)[-count:].T
                columns.append(
                    np.stack([(common / (own + 1e-12) - 1) / (assets - 1), drift], axis=1)
                )
        return np.hstack(columns)

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> "ForwardFit":
        z = evidence.margins.standardized
        dcc = self.dcc.fit(
            evidence, previous.dcc if isinstance(previous, ForwardFit) else None, seed
        )
        days = self.describe_days(z)[:-1]
        scale = days.std(axis=0) + 1e-12
        responses = _window_means(_products(z[max(self.lookbacks) :]), self.ahead)
        covariates = _as_covariates(days / scale)
        regressor = self.learner.train(covariates[: len(responses)], responses, seed)
        return ForwardFit(self, dcc, covariates, responses, scale, regressor, seed)


def _as_covariates(table: Floats) -> Covariates:
    return Covariates(table, np.empty((len(table), 0)))


@dataclass(frozen=True, eq=False)
class ForwardFit:
    model: Forward
    dcc: DccFit
    covariates: Covariates
    """Of every day's eve. The last few have no whole response yet."""
    responses: Floats
    scale: Floats
    regressor: Regressor
    seed: int

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.dcc.parameters

    def _queries(self, z: Floats) -> Covariates:
        return _as_covariates(self.model.describe_days(z) / self.scale)

    def _blended(self, products: Floats, dcc: Floats) -> Floats:
        rows, columns = np.tril_indices(dcc.shape[1])
        learned = np.empty_like(dcc)
        learned[:, rows, columns] = learned[:, columns, rows] = products
        return self.model.shrinkage * dcc + (1 - self.model.shrinkage) * to_correlation(learned)

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        recent = evidence.margins.standardized[-max(self.model.lookbacks) :]
        learned, dcc = self.regressor.predict(self._queries(recent)), self.dcc.forecast(evidence)
        matrix = self._blended(learned.values, dcc.matrix[None])[0]
        return CorrelationForecast(matrix, learned.notes + dcc.notes)

    def path(self, evidence: Evidence) -> Floats:
        """The sample's days are predicted in folds, as for the other learners."""
        queries, fitted = self._queries(evidence.margins.standardized)[:-1], self._cross_fitted
        later = queries[len(fitted) :]
        products = np.concatenate(
            [fitted, self.regressor.predict(later).values] if len(later) else [fitted]
        )
        return self._blended(products, self.dcc.path(evidence)[-len(products) :])

    @cached_property
    def _cross_fitted(self) -> Floats:
        rows, gap = np.arange(len(self.responses)), self.model.ahead
        folds = []
        for first, stop in pairwise(
            len(self.covariates) * fold // FOLDS for fold in range(FOLDS + 1)
        ):
            kept = rows[(rows < first - gap) | (rows >= stop + gap)]
            regressor = self.model.learner.train(
                self.covariates[kept], self.responses[kept], self.seed
            )
            folds.append(regressor.predict(self.covariates[first:stop]).values)
        return np.concatenate(folds)
