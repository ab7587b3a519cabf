"""Any scikit-learn regressor, on the covariates of the other learners.

scikit-learn is slow to import, so that waits until a spec names this model.
"""

import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from inspect import Parameter, signature
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import Field, JsonValue, ValidationInfo, field_validator

from corrrisk.dependence.footprint import DOUBLE, Footprint
from corrrisk.dependence.learner import Covariates, Learner, Prediction, Regressor
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats

Result = TypeVar("Result")

_RANDOM_STATES = 2**32
_IN_BOOTSTRAP = 0.632
"""The share of the rows that a bootstrap sample holds."""
_KEEPING_ROWS = ("neighbors", "kernel_ridge", "gaussian_process", "dummy")
"""The packages whose regressors keep their training set, and nothing larger."""


class SklearnRegressor(Learner):
    """A scikit-learn regressor. One that has a single output is fitted once for each pair."""

    type: Literal["sklearn"] = "sklearn"
    """The model's name."""

    estimator: str
    """One of scikit-learn's own regressors: `Ridge`, or `sklearn.linear_model.Ridge`."""

    params: dict[str, JsonValue] = Field(default_factory=dict, validate_default=True)
    """The regressor's arguments. The run sets `random_state` and `n_jobs`."""

    @field_validator("estimator")
    @classmethod
    def _name_a_regressor(cls, name: str) -> str:
        return _class_name(name)

    @field_validator("params")
    @classmethod
    def _suit_the_regressor(cls, params: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "estimator" in info.data:
            _check_params(info.data["estimator"], params)
        return params

    # A dictionary has no hash, and takes 1 for 1.0, which as `max_features` are different models.
    def __hash__(self) -> int:
        return hash(self.identity())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SklearnRegressor) and self.identity() == other.identity()

    def training_footprint(self, rows: int, covariates: int, responses: int) -> Footprint:
        estimator = _regressors()[self.estimator](**self.params)
        package, settings = type(estimator).__module__.split(".")[1], estimator.get_params()
        copies = DOUBLE * rows * (covariates + responses)
        if package in _KEEPING_ROWS:
            return Footprint(copies, copies)
        if "min_samples_leaf" not in settings:  # At least a coefficient for each two columns.
            coefficients = DOUBLE * covariates * responses
            return Footprint(coefficients, coefficients + 2 * copies)
        # Each node of a tree keeps a value for every response.
        leaf, depth = settings["min_samples_leaf"], settings.get("max_depth")
        leaves = min(
            rows * (_IN_BOOTSTRAP if settings.get("bootstrap") else 1) / max(leaf, 1),
            1 / leaf if leaf < 1 else rows,
            settings.get("max_leaf_nodes") or rows,
            2 ** min(depth, rows) if depth else rows,
        )
        trees = settings.get("n_estimators", 1)
        return Footprint(DOUBLE * trees * 2 * leaves * responses, copies)

    def train(self, covariates: Covariates, responses: Floats, seed: int) -> Regressor:
        from sklearn.multioutput import MultiOutputRegressor
        from sklearn.utils import get_tags

        estimator = _regressors()[self.estimator](**deepcopy(self.params))
        ours = {"random_state": seed % _RANDOM_STATES, "n_jobs": 1}
        estimator.set_params(**{key: ours[key] for key in ours.keys() & estimator.get_params()})
        tags, targets = get_tags(estimator).target_tags, np.array(responses)
        if responses.shape[1] == 1 and tags.single_output:
            targets = targets[:, 0]
        elif not tags.multi_output:
            estimator = MultiOutputRegressor(estimator)
        _, notes = _watched(self.estimator, lambda: estimator.fit(covariates.joined(), targets))
        return FittedEstimator(self.estimator, estimator, notes)


@dataclass(frozen=True, eq=False)
class FittedEstimator:
    name: str
    estimator: Any
    training_notes: tuple[Note, ...]

    def predict(self, queries: Covariates) -> Prediction:
        answer, notes = _watched(self.name, lambda: self.estimator.predict(queries.joined()))
        values = np.asarray(answer, np.float64).reshape(len(queries), -1)
        if not np.isfinite(values).all():
            raise FitError(f"{self.name} predicted a correlation that is not a number")
        return Prediction(values, self.training_notes + notes)


def _watched(name: str, call: Callable[[], Result]) -> tuple[Result, tuple[Note, ...]]:
    """Call scikit-learn: a failure becomes a `FitError`, and each kind of warning one note."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except MemoryError:
            raise
        except Exception as error:  # Estimators share no base class of errors.
            raise FitError(f"{name} failed: {_first_sentence(error)}") from error
    reasons = {
        item.category: f"{name} gave a {item.category.__name__}: {_first_sentence(item.message)}"
        for item in caught
    }
    return result, tuple(Note("fallback", why, "its result as it is") for why in reasons.values())


def _first_sentence(problem: object) -> str:
    return " ".join(str(problem).split()).split(". ")[0]


@cache
def _regressors() -> dict[str, Any]:
    """The only classes that a spec can name: it never imports code of its own choosing."""
    from sklearn.utils import all_estimators

    return dict(all_estimators(type_filter="regressor"))


def _class_name(given: str) -> str:
    module, _, name = given.rpartition(".")
    if name not in _regressors():
        hint = _hint(name, list(_regressors())) or " Name one such as Ridge or ExtraTreesRegressor."
        raise ValueError(f"{given!r} is not a scikit-learn regressor.{hint}")
    home = _regressors()[name].__module__
    public = home.split("._")[0]
    if module not in ("", public, home):
        raise ValueError(
            f"{given!r} is not a scikit-learn regressor. Did you mean {public}.{name}?"
        )
    return name


def _check_params(name: str, params: dict[str, Any]) -> None:
    arguments = signature(_regressors()[name]).parameters
    if any(argument.default is Parameter.empty for argument in arguments.values()):
        raise ValueError(f"{name} wraps other estimators, which a spec cannot give; name another")
    for key in params:
        if key not in arguments:
            hint = _hint(key, list(arguments)) or f" It has: {', '.join(arguments)}."
            raise ValueError(f"{name} has no parameter {key!r}.{hint}")
    if "random_state" in params:
        raise ValueError("remove random_state: it follows from the spec's seed")
    if params.get("n_jobs") not in (None, 1):
        raise ValueError("remove n_jobs: the backtest shares out the cores (see --jobs)")
    estimator = _regressors()[name](**params)
    # scikit-learn has no public way to check values short of fitting.
    if hasattr(estimator, "_parameter_constraints"):
        estimator._validate_params()


def _hint(given: str, known: list[str]) -> str:
    by_lower_case = {word.lower(): word for word in known}
    close = get_close_matches(given.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]}?" if close else ""
