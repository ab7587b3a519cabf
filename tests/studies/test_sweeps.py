from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.neighbors import KNeighborsRegressor

import corrrisk
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.moving_window import MovingWindow
from corrrisk.report.study_tables import against_constant
from corrrisk.studies.accuracy import accuracy, band, split_error
from corrrisk.studies.cases import Case, sweep_points
from corrrisk.studies.estimates import Trial
from corrrisk.studies.spec import StudySpec
from corrrisk.studies.sweep_settings import Sweeps

SAMPLE = StudySpec(days=130).sample(0)
RETURNS, TRUTH, DAYS = SAMPLE.returns, SAMPLE.correlations, range(100, 130)


def trial(model, response=None, **keys):
    sweeps = Sweeps(training_days=100, **keys)
    return Trial(Case(model, response), sweeps, RETURNS, TRUTH, DAYS, (7, 0))


def pearson(last):
    return np.corrcoef(RETURNS[last - 9 : last + 1].T)[0, 1]


def test_a_window_is_scored_against_the_day_after_it():
    estimates = np.array([pearson(day - 1) for day in DAYS])
    score = accuracy(trial(MovingWindow(lookback=10)))
    assert score.mse == pytest.approx(np.mean((estimates - TRUTH[100:, 0]) ** 2))
    assert score.min_determinant == pytest.approx((1 - estimates**2).min())


@pytest.mark.parametrize("response", ["proxy", "true"])
@pytest.mark.parametrize(("extremes", "factor"), [("decimal", 1), ("percent", 100)])
def test_neighbors_agree_with_scikit_learn_on_an_expanding_window(response, extremes, factor):
    x = [[pearson(t), *(factor * np.sort(RETURNS[t]))] for t in range(9, 129)]
    y = [pearson(t) if response == "proxy" else TRUTH[t, 0] for t in range(10, 130)]
    expected = [
        KNeighborsRegressor(5).fit(x[: day - 10], y[: day - 10]).predict([x[day - 10]])
        for day in DAYS
    ]
    estimates = trial(Knn(neighbors=5), response, extremes=extremes).estimates()
    assert estimates == pytest.approx(np.array(expected))


def test_a_rolling_forest_equals_that_of_the_backtest(run):
    # Without sampling of rows or covariates the seed is idle; large leaves avoid tied splits.
    model = RandomForest(trees=1, bootstrap=False, max_features=1.0, min_samples_leaf=8)
    panel = SAMPLE.panel()
    frame = pd.DataFrame(panel.returns, panel.dates, list(panel.assets))
    sections = {"backtest": {"window": 100}, "marginal": {"volatility": "ewma"}}
    expected = run(frame, correlation=model, **sections).correlations["mean_correlation"]
    estimates = trial(model, "proxy", extremes="percent", refit_every={"forest": 1}).estimates()
    assert estimates[:, 0] == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize(
    "model", [MovingWindow(lookback=10), Knn(neighbors=5), RandomForest(trees=2)]
)
def test_no_estimate_sees_its_own_day(model):
    refits = {"forest": 5, "bootstrap": 5}
    before = trial(model, "true", extremes="standardized", refit_every=refits)
    returns, truth = RETURNS.copy(), TRUTH.copy()
    returns[115:], truth[115:] = returns[115:] * (3, -3), -truth[115:]
    after = replace(before, returns=returns, truth=truth)
    for estimate in (Trial.estimates, lambda trial: next(trial.resampled(1))):
        assert (estimate(before)[:16] == estimate(after)[:16]).all()
        assert (estimate(before)[16:] != estimate(after)[16:]).any()


def test_only_predictions_of_a_rank_correlation_are_transformed():
    keys = {"proxies": "kendall", "lookbacks": 10, "estimators": ["window", "knn"]}
    window, proxy, true = [p.case for p in sweep_points(Sweeps(tau_to_rho=True, **keys))][:3]
    taus = np.array([stats.kendalltau(*RETURNS[day - 10 : day].T)[0] for day in DAYS])
    expected = np.mean((np.sin(np.pi / 2 * taus) - TRUTH[100:, 0]) ** 2)
    assert accuracy(trial(window.model)).mse == pytest.approx(expected)
    assert proxy.model.tau_to_rho and not true.model.tau_to_rho


@given(st.integers(2, 9), st.integers(0, 100))
def test_the_split_is_the_sample_variance_and_the_rest(count, seed):
    errors = np.random.default_rng(seed).normal(1, 2, (count, 6, 3))
    squared_bias, variance = split_error(errors)
    assert variance == pytest.approx(errors.var(axis=0, ddof=1).mean())
    assert squared_bias + variance == pytest.approx(np.mean(errors**2))


def test_the_bootstrap_of_a_mean_has_the_textbook_variance_and_band():
    bands = {"level": 0.9, "resamples": 1000}
    mean = trial(Knn(neighbors="all"), "true", resamples=1000, bands=bands)
    variance = TRUTH[10:100].var() / 90
    assert accuracy(mean).variance == pytest.approx(variance, rel=0.15)
    edges = band(mean)
    assert edges.upper - edges.lower == pytest.approx(2 * 1.645 * np.sqrt(variance), rel=0.1)


def test_a_resampled_window_is_never_one_day_alone():
    assert (np.array(list(trial(MovingWindow(lookback=3)).resampled(20))) != 0).all()


def test_results_depend_on_neither_the_workers_nor_the_other_cases():
    sweeps = {"training_days": 100, "proxies": "pearson", "neighbors": [], "trees": []}
    spec = {"days": 110, "replications": 2, "sweeps": sweeps | {"lookbacks": [5, 10]}}
    spec["sweeps"]["bands"] = {"level": 0.8, "resamples": 9}
    one, two = (corrrisk.simulate(spec, jobs=jobs) for jobs in (1, 2))
    assert one.summary.equals(two.summary) and one.bands.equals(two.bands)
    fewer = corrrisk.simulate(spec, jobs=1, overrides=["sweeps.lookbacks=10"]).summary
    assert fewer.equals(one.summary.query("value == 10").reset_index(drop=True))


def test_the_constant_is_the_correlation_of_all_earlier_days_and_its_betters_are_counted():
    sweeps = {"training_days": 100, "proxies": "pearson", "lookbacks": [10, 50], "trees": []}
    sweeps |= {"estimators": ["window", "knn"], "neighbors": [5, 80], "resamples": 0, "bands": None}
    spec = {"days": 130, "replications": 2, "sweeps": sweeps}
    found = corrrisk.simulate(spec, jobs=1)
    constant, window = np.empty((2, 2))
    for path in range(2):
        sample = StudySpec(days=130).sample(path)
        returns, truth = sample.returns, sample.correlations[100:, 0]
        whole = [np.corrcoef(returns[:day].T)[0, 1] for day in DAYS]
        constant[path] = np.mean((whole - truth) ** 2)
        recent = [np.corrcoef(returns[day - 10 : day].T)[0, 1] for day in DAYS]
        window[path] = np.mean((recent - truth) ** 2)
    expected = [constant.mean(), np.mean(window - constant), stats.sem(window - constant)]
    first = found.summary.iloc[0][["constant_mse", "excess_mse", "excess_mse_se"]]
    assert first.tolist() == pytest.approx(expected)
    # KNN(5) on ten days stands in both sweeps, with either response.
    better = found.summary.loc[found.summary["mse"] < constant.mean(), "mse"].nunique()
    assert len(found.summary) == 10 and f"by {better} of 8 estimators" in against_constant(found)


@pytest.mark.slow
def test_forty_paths_meet_the_figures_of_an_independent_prototype():
    sweeps = {"proxies": "pearson", "lookbacks": 10, "estimators": ["window", "knn", "knn_idw"]}
    sweeps |= {"neighbors": 100, "trees": [], "resamples": 0, "bands": None}
    summary = corrrisk.simulate({"replications": 40, "sweeps": sweeps}, jobs=1).summary
    rows = summary.set_index(["estimator", "response"])
    for case, expected in {
        ("Window", "none"): 0.157,
        ("KNN(5)", "proxy"): 0.143,
        ("KNN(100)", "proxy"): 0.132,
        ("KNN(idw)", "proxy"): 0.091,
        ("KNN(5)", "true"): 0.097,
    }.items():
        # Three standard errors of the difference of two such means.
        assert abs(rows.loc[case, "mse"] - expected) < 3 * np.sqrt(2) * rows.loc[case, "mse_se"]
