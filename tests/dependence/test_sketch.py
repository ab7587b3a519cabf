from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.learner import Covariates
from corrrisk.dependence.sketch import Sketch


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    spread=st.sampled_from([1e-3, 0.02, 0.4, 30.0]),
    count=st.integers(1, 60),
    extremes=st.sampled_from([0, 2]),
)
def test_no_true_neighbour_or_tie_is_ruled_out(seed, spread, count, extremes):
    rng = np.random.default_rng(seed)
    table = spread * rng.normal(size=(40, 70))[rng.integers(40, size=61)]
    known = Covariates(table, spread * rng.normal(size=(61, extremes)))
    squares = np.square(known.joined()[:-1] - known.joined()[-1]).sum(axis=1)
    left = Sketch.of(table[:-1]).candidates(known.extremes[:-1], known[-1:], count)
    assert set(np.flatnonzero(squares <= np.sort(squares)[count - 1])) <= set(left)


def test_most_rows_are_ruled_out():
    table = np.random.default_rng(0).uniform(-1, 1, (1001, 100))
    known = Covariates(table, np.empty((1001, 0)))
    assert len(Sketch.of(table[:-1]).candidates(known.extremes[:-1], known[-1:], 10)) < 100


def test_another_table_of_the_same_shape_is_not_taken_for_the_next_days():
    one, other = np.random.default_rng(0).uniform(-1, 1, (2, 30, 64))
    moved = Sketch.of(one[:-1]).moved(other[1:], 1)
    np.testing.assert_array_equal(moved.codes[:29], np.rint(127 * other[1:]))


@pytest.mark.parametrize("rolling", [True, False])
@pytest.mark.parametrize(
    "model", [Knn(neighbors=7, weights="distance"), Knn(neighbors=20, proxy="kendall", lookback=4)]
)
def test_a_run_of_refits_gives_the_bits_of_fresh_fits_without_a_sketch(model, rolling):
    returns = np.random.default_rng(1).normal(0, 0.01, (350, 13)).round(2)
    assets, memo, fit = tuple("abcdefghijklm"), {}, None
    for day in range(150):  # Longer than the spare rows of both the table and its sketch.
        first = day if rolling else 0
        window = returns[first : 200 + day]
        carried, alone = History(window, assets, first, memo), History(window, assets)
        fit = model.fit(Evidence(carried), fit, 0)
        fresh = model.fit(Evidence(alone), None, 0)
        plain = replace(fresh, regressor=replace(fresh.regressor, sketch=None))
        expected = plain.forecast(Evidence(alone))
        np.testing.assert_array_equal(fit.forecast(Evidence(carried)).matrix, expected.matrix)
    assert fit.regressor.sketch is not None
