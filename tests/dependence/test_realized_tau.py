from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from corrrisk.data.history import History
from corrrisk.data.measures import ASSET_FEATURES, PAIR_FEATURES, Measures
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.realized_tau import RealizedTau

DAYS, PAIRS = 160, np.triu_indices(3, 1)
KENDALL, SPEARMAN = PAIR_FEATURES.index("kendall"), PAIR_FEATURES.index("spearman")
RULES = ["zero", "yesterday", "intraday_mean", "daily_mean", "ema"]
LEARNER = RealizedTau(trees=10, max_features=1.0, min_leaf=3, folds=2)


@pytest.fixture(scope="module")
def history():
    """Made-up measures, in which today's `spearman` gives away tomorrow's tau."""
    rng = np.random.default_rng(0)
    pairs = rng.uniform(0, 0.6, (DAYS, 3, 6))
    pairs[:-1, :, SPEARMAN] = pairs[1:, :, KENDALL]
    assets = rng.random((DAYS, 3, len(ASSET_FEATURES)))
    measures = Measures(assets, pairs, np.zeros((DAYS, 3)), True)
    return History(rng.standard_normal((DAYS, 3)), ("A", "B", "C"), realized=measures)


def until(history, days):
    measures = history.measures.rows(0, days)
    return Evidence(History(history.returns[:days], history.assets, realized=measures))


def with_pairs(history, pairs):
    return replace(history, realized=replace(history.measures, pairs=pairs))


@pytest.mark.parametrize("rule", RULES)
def test_each_baseline_is_what_pandas_computes(history, rule):
    taus = pd.DataFrame(history.measures.pair("kendall"))
    expected = {
        "zero": np.zeros(3),
        "yesterday": taus.iloc[-1],
        "intraday_mean": taus.mean(),
        "daily_mean": pd.DataFrame(history.returns).corr("kendall").to_numpy()[PAIRS],
        "ema": taus.ewm(alpha=0.1, adjust=False).mean().iloc[-1],
    }[rule]
    found = RealizedTau(forecast=rule).fit(until(history, 100), None, 1).forecast(Evidence(history))
    np.testing.assert_allclose(found.matrix[PAIRS], np.sin(np.pi * expected / 2))
    np.testing.assert_array_equal(found.matrix, found.matrix.T)


@pytest.mark.parametrize("model", [LEARNER, *(RealizedTau(forecast=rule) for rule in RULES)])
def test_a_days_matrix_in_the_path_is_what_was_forecast_on_its_eve(history, model):
    fit = model.fit(until(history, 100), None, 1)
    path = fit.path(Evidence(history))
    for day in (100, 140):
        np.testing.assert_allclose(path[day - DAYS], fit.forecast(until(history, day)).matrix)


def test_the_learner_finds_what_foretells_tau(history):
    path = LEARNER.fit(until(history, 100), None, 1).path(Evidence(history))
    errors = 2 / np.pi * np.arcsin(path[:, *PAIRS]) - history.measures.pair("kendall")[1:]
    assert errors[99:].std() < 0.5 * history.measures.pair("kendall").std()


def test_the_path_of_a_memorising_learner_does_not_know_its_own_days(history):
    noise = with_pairs(history, np.random.default_rng(1).uniform(0, 0.6, (DAYS, 3, 6)))
    path = RealizedTau(trees=5, min_leaf=1).fit(Evidence(noise), None, 1).path(Evidence(noise))
    said, seen = path[:, *PAIRS].ravel(), noise.measures.pair("kendall")[1:].ravel()
    assert np.corrcoef(said, seen)[0, 1] < 0.2


def test_missing_taus_are_bridged_and_noted(history):
    pairs = history.measures.pairs.copy()
    pairs[-1, 0] = pairs[:, 1] = np.nan
    evidence = Evidence(with_pairs(history, pairs))
    found = RealizedTau(forecast="yesterday").fit(evidence, None, 1).forecast(evidence)
    assert found.matrix[0, 1:] == pytest.approx([np.sin(np.pi / 2 * pairs[-2, 0, KENDALL]), 0])
    assert [note.kind for note in found.notes] == ["repair", "repair"]


def test_a_key_that_the_forecast_would_ignore_is_refused():
    with pytest.raises(ValidationError, match="ema has no use for trees"):
        RealizedTau(forecast="ema", trees=5)
