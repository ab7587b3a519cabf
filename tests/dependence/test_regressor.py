import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError
from sklearn.svm import SVR

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.learner import Covariates
from corrrisk.dependence.regressor import SklearnRegressor
from corrrisk.errors import FitError

RETURNS = np.random.default_rng(0).normal(0, 0.01, (80, 3))


def model(estimator, **params):
    return SklearnRegressor(estimator=estimator, params=params)


def forecast(learner, assets=3, seed=0):
    evidence = Evidence(History(RETURNS[:, :assets], tuple("ABC"[:assets])))
    return learner.fit(evidence, None, seed).forecast(evidence)


@pytest.mark.parametrize("assets", [2, 3])
def test_scikit_learns_neighbours_forecast_as_ours_do(assets):
    theirs = forecast(model("KNeighborsRegressor", n_neighbors=7), assets)
    np.testing.assert_allclose(theirs.matrix, forecast(Knn(neighbors=7), assets).matrix)
    assert theirs.notes == ()


@pytest.mark.parametrize("outputs", [1, 2])
def test_a_single_output_regressor_is_fitted_for_each_response(outputs):
    table, responses = Covariates(RETURNS[:-1], 100 * RETURNS[:-1]), 100 * RETURNS[1:, :outputs]
    prediction = model("SVR", C=2).train(table, responses, 0).predict(table)
    expected = [SVR(C=2).fit(table.joined(), y).predict(table.joined()) for y in responses.T]
    np.testing.assert_allclose(prediction.values.T, expected)
    assert prediction.notes == ()


def test_the_seed_decides_a_random_regressor():
    trees = model("ExtraTreesRegressor", n_estimators=2)
    table = Covariates(RETURNS, RETURNS)
    first, again, other = (
        trees.train(table[:40], RETURNS[1:41], seed).predict(table[40:]).values
        for seed in (2**62, 2**62, 1)
    )
    assert (first == again).all()
    assert (first != other).any()


def test_warnings_become_one_note_of_each_kind():
    (note,) = forecast(model("Lasso", alpha=1e-6, max_iter=1)).notes
    assert note.kind == "fallback"
    assert note.reason.startswith("Lasso gave a ConvergenceWarning")


def test_a_prediction_beyond_one_is_clipped_and_noted():
    result = forecast(model("DummyRegressor", strategy="constant", constant=[0.5, 1.5, -2]))
    assert list(result.matrix[np.triu_indices(3, 1)]) == [0.5, 1, -1]
    assert [note.kind for note in result.notes] == ["repair"]


def test_failures_become_fit_errors():
    with pytest.raises(FitError, match="PoissonRegressor failed"):
        forecast(model("PoissonRegressor"))
    with pytest.raises(FitError, match="not a number"):
        forecast(model("RadiusNeighborsRegressor", radius=1e-9))


@pytest.mark.parametrize(
    ("estimator", "params", "message"),
    [
        ("ridge", {}, "Did you mean Ridge"),
        ("sklearn.svm.Ridge", {}, "Did you mean sklearn.linear_model.Ridge"),
        ("collections.Counter", {}, "not a scikit-learn regressor"),
        ("LogisticRegression", {}, "not a scikit-learn regressor"),
        ("VotingRegressor", {}, "wraps other estimators"),
        ("Ridge", {"alhpa": 1}, "Did you mean alpha"),
        ("Ridge", {"alpha": -1}, "'alpha' parameter of Ridge must be"),
        ("Ridge", {"random_state": 1}, "follows from the spec's seed"),
        ("ExtraTreesRegressor", {"n_jobs": -1}, "remove n_jobs"),
    ],
)
def test_a_bad_estimator_or_parameter_is_refused_with_a_cure(estimator, params, message):
    with pytest.raises(ValidationError, match=message):
        model(estimator, **params)


def test_settings_are_equal_when_they_mean_the_same_model():
    short = model("MLPRegressor", hidden_layer_sizes=[4, 2], alpha=1)
    dotted = model("sklearn.neural_network.MLPRegressor", alpha=1, hidden_layer_sizes=[4, 2])
    assert len({short, dotted, SklearnRegressor.model_validate_json(short.model_dump_json())}) == 1
    assert model("ExtraTreeRegressor", max_features=1) != model(
        "ExtraTreeRegressor", max_features=1.0
    )


def test_importing_the_model_does_not_import_scikit_learn():
    code = "import sys, corrrisk.dependence.regressor; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
