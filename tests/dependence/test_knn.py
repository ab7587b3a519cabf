import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from sklearn.neighbors import KNeighborsRegressor

from corrrisk.dependence.knn import Knn
from corrrisk.dependence.learner import Covariates
from corrrisk.errors import FitError


def covariates(table):
    table = np.asarray(table, float)
    return Covariates(table[:, :-1], table[:, -1:])


def predict(table, responses, queries, **keys):
    regressor = Knn(**keys).train(covariates(table), np.asarray(responses, float), 0)
    return regressor.predict(covariates(queries)).values


@pytest.mark.parametrize("weights", ["uniform", "distance"])
@pytest.mark.parametrize("neighbors", [1, 12, "all"])
@pytest.mark.parametrize("count", [1, 300])
def test_predictions_agree_with_scikit_learn(weights, neighbors, count):
    random = np.random.default_rng(0)
    table, responses = random.normal(size=(90, 7)), random.normal(size=(90, 4))
    queries = random.normal(size=(count, 7))
    peer = KNeighborsRegressor(90 if neighbors == "all" else neighbors, weights=weights)
    ours = predict(table, responses, queries, neighbors=neighbors, weights=weights)
    np.testing.assert_allclose(ours, peer.fit(table, responses).predict(queries), atol=1e-12)


@pytest.mark.parametrize("count", [1, 20])
def test_neighbours_at_distance_zero_share_all_the_weight(count):
    table, queries = [[0.1, 0.7], [0.1, 0.70001], [0.1, 0.7]], [[0.1, 0.7]] * count
    ours = predict(table, [[1], [100], [3]], queries, neighbors="all", weights="distance")
    assert list(ours[:, 0]) == [2] * count


def test_of_rows_equally_far_the_later_are_taken():
    table = [[0, 0.5], [1, 0], [0, 1], [-1, 0], [5, 5]]
    assert predict(table, [[2], [10], [20], [40], [80]], [[0, 0]], neighbors=2) == 21


@given(st.integers(0, 2**32), st.integers(1, 60), st.sampled_from(["uniform", "distance"]))
def test_a_batch_of_queries_with_ties_equals_the_queries_one_by_one(seed, neighbors, weights):
    random, keys = np.random.default_rng(seed), {"neighbors": neighbors, "weights": weights}
    table, queries = np.split(random.integers(-2, 3, (72, 3)) / 45, [60])
    responses = random.normal(size=(60, 2))
    single = [predict(table, responses, [query], **keys)[0] for query in queries]
    np.testing.assert_allclose(predict(table, responses, queries, **keys), single, atol=1e-12)


def test_more_neighbours_than_rows_are_refused():
    with pytest.raises(FitError, match="2 rows are too few for 3 neighbors"):
        predict([[0, 0], [1, 1]], [[0], [1]], [[0, 0]], neighbors=3)


@pytest.mark.parametrize("neighbors", [0, 2.5, True, "every"])
def test_a_bad_number_of_neighbours_gets_one_message(neighbors):
    with pytest.raises(ValidationError, match="or the word all") as refusal:
        Knn(neighbors=neighbors)
    assert refusal.value.error_count() == 1
