import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from corrrisk.errors import FitError
from corrrisk.marginals.pooled.settings import TUNABLE, PooledLearner
from corrrisk.marginals.pooled.training import GAP, PooledFit, date_folds

QUICK = {"trees": 15, "learning_rate": 0.3, "epochs": 30, "max_features": 1.0, "folds": 3}


def examples(days, seed=0):
    """A signal of variance 1, and noise of variance 0.25."""
    rng = np.random.default_rng(seed)
    features = rng.standard_normal((days, 5, 3))
    return features, 3 + features[..., 0] + 0.5 * rng.standard_normal((days, 5))


@given(st.integers(40, 400), st.integers(2, 20))
def test_folds_cover_each_day_once_and_keep_their_distance(days, count):
    folds, rows = list(date_folds(days, count)), np.arange(days)
    assert np.concatenate([rows[own] for own, _ in folds]).tolist() == rows.tolist()
    for own, others in folds:
        distances = np.abs(rows[:, None] - rows[own]).min(axis=1)
        assert (others == (distances > GAP)).all()


@pytest.mark.parametrize("learner", [*TUNABLE, "stack"])
def test_each_learner_finds_a_known_signal(learner):
    fit = PooledFit(PooledLearner(learner=learner, **QUICK), *examples(200), seed=1)
    features, targets = examples(200, seed=1)
    assert 0.2 < np.mean((fit.predict(features) - targets) ** 2) < 0.4


def test_a_days_noise_cannot_be_learned_from_its_other_series():
    """Each day has a mark of its own and one target: random folds would give an error near 0."""
    rng = np.random.default_rng(0)
    features = np.repeat(rng.standard_normal((200, 1, 2)), 5, axis=1)
    targets = np.repeat(rng.standard_normal((200, 1)), 5, axis=1)
    fit = PooledFit(PooledLearner(trees=10, min_leaf=1), features, targets, seed=1)
    assert np.mean((fit.predict(features) - targets) ** 2) < 0.01
    assert np.mean((fit.out_of_fold - targets) ** 2) > targets.var()


def test_the_search_rejects_both_memorising_and_learning_nothing():
    settings = PooledLearner(learner="random_forest", grid={"min_leaf": [1, 15, 900]}, **QUICK)
    assert PooledFit(settings, *examples(150), seed=1).parameters == {"random_forest_min_leaf": 15}


def test_the_stack_leans_on_the_one_member_that_can_learn():
    settings = PooledLearner(learner="stack", min_leaf=10_000, **QUICK)
    found = PooledFit(settings, *examples(200), seed=1).parameters
    assert found["neural_network_weight"] == pytest.approx(1, abs=0.2)


def test_unknown_values_are_skipped_and_too_few_are_refused():
    features, targets = examples(100)
    features[::7, :, 1] = features[..., 2] = targets[::3] = np.nan
    fit = PooledFit(PooledLearner(max_examples=200, **QUICK), features, targets, seed=1)
    assert np.mean((fit.out_of_fold - 3 - features[..., 0]) ** 2) < 0.3
    targets[2:] = np.nan
    with pytest.raises(FitError, match="too few days"):
        PooledFit(PooledLearner(), features, targets, seed=1)


@pytest.mark.parametrize(
    ("grid", "message"),
    [({"units": [4, 8]}, "no use for units"), ({"trees": list(range(1, 202))}, "over 200")],
)
def test_a_grid_that_cannot_serve_is_refused(grid, message):
    with pytest.raises(ValidationError, match=message):
        PooledLearner(grid=grid)
