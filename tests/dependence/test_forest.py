import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from sklearn.ensemble import RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

from corrrisk.data.history import History
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.learner import Covariates

each_criterion = pytest.mark.parametrize("criterion", ["exact", "projected"])


def covariates(table):
    return Covariates(table, np.empty((len(table), 0)))


def problem(seed, rows, features, outputs):
    """Training covariates with ties, their responses, and 50 queries."""
    random = np.random.default_rng(seed)
    table = random.normal(size=(rows + 50, features)).round(2)
    responses = np.tanh(table @ random.normal(size=(features, outputs)))
    responses += random.normal(0, 0.3, responses.shape)
    return table[:rows], responses[:rows], table[rows:]


def predict(table, responses, queries, seed=0, **keys):
    forest = RandomForest(**keys).train(covariates(table), responses, seed)
    return forest.predict(covariates(queries)).values


def distance(one, two):
    return np.sqrt(np.mean((one - two) ** 2))


# In small nodes several features make the same cut, and chance picks one. So trees are compared
# with one feature, with large leaves, or on their own rows, which every such cut treats alike.
@pytest.mark.parametrize(
    ("criterion", "outputs"), [("exact", 25), ("projected", 16), ("projected", 1)]
)
@pytest.mark.parametrize(
    ("features", "leaf", "own_rows"), [(1, 1, False), (5, 12, False), (5, 2, True)]
)
@pytest.mark.parametrize("bootstrap", [True, False])
def test_a_tree_is_scikit_learns_tree(criterion, outputs, features, leaf, own_rows, bootstrap):
    table, responses, queries = problem(0, 600, features, outputs)
    model = RandomForest(
        trees=1, max_features=1, min_samples_leaf=leaf, criterion=criterion, bootstrap=bootstrap
    )
    forest = model.train(covariates(table), responses, 0)
    weights, _ = forest.draw(0)
    assert weights.sum() == 600
    assert (weights == 0).mean() == pytest.approx(np.exp(-1) if bootstrap else 0, abs=0.05)
    queries = table[weights > 0] if own_rows else queries
    peer = DecisionTreeRegressor(min_samples_leaf=leaf, random_state=0)
    expected = peer.fit(table, responses, weights).predict(queries).reshape(-1, outputs)
    np.testing.assert_allclose(forest.predict(covariates(queries)).values, expected, atol=1e-12)


@each_criterion
def test_a_forest_is_as_near_to_scikit_learns_as_to_one_of_its_own(criterion):
    table, responses, queries = problem(0, 150, 9, 6)
    table[:, :3] = 1  # Constant features use up draws, which changes the forest.
    peer = RandomForestRegressor(300, max_features=1 / 3, random_state=0).fit(table, responses)
    ours, again = (
        predict(table, responses, queries, seed, trees=300, criterion=criterion) for seed in (0, 1)
    )
    greedy = predict(table, responses, queries, trees=300, criterion=criterion, max_features=1)
    expected, noise = peer.predict(queries), distance(ours, again)
    assert distance(ours, expected) < 1.25 * noise < distance(greedy, expected)


def test_the_projection_forecasts_real_correlations_as_well_as_the_exact_criterion(dow_returns):
    history = History(dow_returns.to_numpy()[-900:, :12], tuple(dow_returns.columns[:12]))
    windows = RandomForest().covariates(history, 100)
    table, responses = windows.joined()[:-1], windows.correlations[1:]
    sample, outcomes = (table[:400], responses[:400], table[410::8]), responses[410::8]
    exact, projected = (
        distance(predict(*sample, trees=40, criterion=criterion), outcomes)
        for criterion in ("exact", "projected")
    )
    assert projected == pytest.approx(exact, rel=0.05)
    assert projected < 0.9 * distance(responses[:400].mean(axis=0), outcomes)


@given(st.integers(0, 2**63 - 1), st.integers(1, 120), st.sampled_from(["exact", "projected"]))
def test_it_is_one_forest_whichever_queries_come(seed, rows, criterion):
    table, responses, queries = problem(seed, rows, 6, 20)
    forest = RandomForest(trees=2, criterion=criterion).train(covariates(table), responses, seed)
    together = forest.predict(covariates(queries)).values
    for some in (slice(0, 1), slice(7, 8), slice(None, None, -3)):
        alone = forest.predict(covariates(queries[some])).values
        np.testing.assert_array_equal(alone, together[some])


@each_criterion
def test_the_search_goes_on_past_constant_features(criterion):
    table, responses, _ = problem(0, 40, 30, 20)
    table[:, 1:], table[:, 0] = 0, np.arange(40)
    keys = {"trees": 2, "bootstrap": False, "max_features": 0.01, "criterion": criterion}
    np.testing.assert_allclose(predict(table, responses, table, **keys), responses)
    unsplit = predict(0 * table, responses, table[:1], **keys)
    np.testing.assert_allclose(unsplit[0], responses.mean(axis=0))


@pytest.mark.parametrize("keys", [{"trees": 0}, {"max_features": 145}, {"min_samples_leaf": 0.5}])
def test_settings_out_of_range_are_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        RandomForest(**keys)
