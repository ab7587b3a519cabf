import numpy as np
import pytest
from scipy.stats import kendalltau
from sklearn.neighbors import KNeighborsRegressor

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.regressor import SklearnRegressor
from corrrisk.errors import FitError

RETURNS = np.random.default_rng(0).normal(0, 0.01, (200, 3))
UPPER = np.triu_indices(3, 1)
LEARNERS = [
    Knn(neighbors=5),
    Knn(neighbors="all", weights="distance", proxy="spearman"),
    RandomForest(trees=3, proxy="kendall"),
    SklearnRegressor(estimator="Ridge", extremes="none"),
]
each_learner = pytest.mark.parametrize("model", LEARNERS, ids=lambda model: model.type)


def evidence(returns, first_row=0):
    return Evidence(History(returns, tuple("ABC"), first_row))


def fit(model, returns):
    return model.fit(evidence(returns), None, 1)


def forecast(model, returns):
    return fit(model, returns).forecast(evidence(returns))


@pytest.mark.parametrize(
    ("extremes", "factor"),
    [("percent", 100), ("standardized", 1 / RETURNS[:150].std()), ("none", 0)],
)
@pytest.mark.parametrize("days", [150, 170])
def test_forecasts_follow_the_thesis_on_and_between_refits(extremes, factor, days):
    def response(day):
        return np.corrcoef(RETURNS[day - 9 : day + 1].T)[UPPER]

    def covariates(day):
        yesterday = factor * RETURNS[day - 1]
        return [*response(day - 1), yesterday.min(), yesterday.max()]

    known = range(10, 150)
    peer = KNeighborsRegressor(7).fit([*map(covariates, known)], [*map(response, known)])
    fitted = fit(Knn(neighbors=7, extremes=extremes), RETURNS[:150])
    matrix = fitted.forecast(evidence(RETURNS[:days])).matrix
    np.testing.assert_allclose(matrix[UPPER], peer.predict([covariates(days)])[0], atol=1e-13)


def test_tau_becomes_rho_after_the_averaging():
    taus = [kendalltau(*RETURNS[day - 9 : day + 1, :2].T).statistic for day in range(10, 60)]
    matrix = forecast(Knn(neighbors="all", proxy="kendall"), RETURNS[:60]).matrix
    assert matrix[0, 1] == pytest.approx(np.sin(np.pi / 2 * np.mean(taus)), abs=1e-13)


def test_standardized_extremes_make_the_scale_irrelevant():
    model = Knn(neighbors=5, extremes="standardized")
    expected = forecast(model, RETURNS).matrix
    np.testing.assert_allclose(forecast(model, RETURNS / 30).matrix, expected, atol=1e-13)
    with pytest.raises(FitError, match="no return varies"):
        fit(model, 0 * RETURNS)


@each_learner
@pytest.mark.parametrize("day", [10, 47, 48, 85, 120, 199])
def test_a_day_of_the_path_does_not_see_its_own_returns(model, day):
    altered = RETURNS.copy()
    altered[day] = [0.05, -0.05, 0.03]
    before, after = (fit(model, data).path(evidence(data)) for data in (RETURNS, altered))
    assert before.shape == (190, 3, 3)
    np.testing.assert_allclose(after[day - 10], before[day - 10], atol=1e-13)
    assert np.abs(after - before).max() > 1e-3


def test_a_fold_is_predicted_from_the_other_folds_less_the_gaps():
    responses = np.array([np.corrcoef(RETURNS[day:][:10].T)[0, 1] for day in range(1, 191)])
    path = fit(Knn(neighbors="all"), RETURNS).path(evidence(RETURNS))
    np.testing.assert_allclose(path[38:76, 0, 1], np.r_[responses[:28], responses[86:]].mean())


@each_learner
def test_the_path_after_the_estimation_sample_holds_the_forecasts(model):
    fitted = fit(model, RETURNS[:180])
    path = fitted.path(evidence(RETURNS))
    forecasts = [fitted.forecast(evidence(RETURNS[:day])).matrix for day in range(180, 200)]
    np.testing.assert_allclose(path[-20:], forecasts, atol=1e-12)
    np.testing.assert_array_equal(path[:-20], fitted.path(evidence(RETURNS[:180])))


@each_learner
def test_the_shortest_history_has_a_path_and_a_shorter_one_is_refused(model):
    returns = RETURNS[: model.minimum_rows(3)]
    assert len(fit(model, returns).path(evidence(returns))) == len(returns) - 10
    with pytest.raises(FitError, match=f"needs {len(returns)} rows"):
        fit(model, returns[1:])


@each_learner
def test_a_warm_fit_on_a_shared_table_equals_a_cold_one(model):
    memo, previous = {}, None
    for first, stop in [(0, 150), (1, 151), (1, 152), (9, 160)]:
        today = Evidence(History(RETURNS[first:stop], tuple("ABC"), first, memo))
        previous = model.fit(today, previous, 1)
        cold = forecast(model, RETURNS[first:stop])
        np.testing.assert_array_equal(previous.forecast(today).matrix, cold.matrix)


@each_learner
def test_a_flat_asset_is_named_in_a_repair(model):
    returns = RETURNS.copy()
    returns[-40:, 2] = 0
    result = forecast(model, returns)
    assert [(note.kind, note.asset) for note in result.notes] == [("repair", "C")]
    assert np.isfinite(result.matrix).all()
