from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import corrrisk
from corrrisk.errors import InputError
from corrrisk.spec.load import load_settings
from corrrisk.studies.entries import entry_scores
from corrrisk.studies.processes.covariance_shifts import CovarianceShifts
from corrrisk.studies.spec import STUDY

CONFIGS = Path(__file__).parents[2] / "configs"


def test_the_shifts_are_where_the_paper_says():
    sample = CovarianceShifts().sample(1900, np.random.default_rng(0))
    shifts = 1 + np.flatnonzero(np.diff(sample.matrices[:, 0, 1]))
    assert set(np.diff(shifts)) == {100, 400}
    np.testing.assert_array_equal(sample.matrices[700], np.eye(50))
    assert {700, 1800} <= set(shifts)
    for matrix in sample.matrices[[1799, 1800]]:  # The paper's two have 3.779 and 3.573.
        assert 3.3 < np.linalg.eigvalsh(matrix)[-1] < 4.2


def test_returns_follow_the_true_law_and_covariance():
    sample = CovarianceShifts(assets=3, training_days=0).sample(19_000, np.random.default_rng(0))
    weights = np.array([1, 0.2, -0.1])
    for day in (0, 300, 1100):
        returns = sample.returns[sample.matrices[:, 0, 1] == sample.matrices[day, 0, 1]]
        np.testing.assert_allclose(np.cov(returns.T), sample.covariances[day], atol=1e-5)
        assert stats.kstest(returns @ weights, np.vectorize(sample.law(day, weights).cdf))[1] > 0.01


def test_entries_are_counted_as_in_the_paper():
    benchmark = [np.ones((2, 2))] * 2
    errors = [np.array([[1, 2], [2, 3]]), np.array([[0.5, 0.5], [0.5, 4]])]
    scores = entry_scores("ours", errors, "theirs", benchmark)
    assert (scores["entries_won"], scores["entries_won_se"]) == pytest.approx((0.5, 0.25))


def test_both_kinds_of_model_are_scored_on_the_matrix_of_the_right_day():
    marginal = {"mean": "zero", "volatility": "ewma"}
    spec = {
        "process": {"type": "covariance_shifts", "assets": 3, "training_days": 290},
        "days": 320,
        "backtest": {"window": 318},
        "models": [
            {"name": "ewma", "marginal": marginal, "correlation": "ewma"},
            {"name": "flat", "marginal": {"volatility": "constant"}, "factors": "ica"},
            {"name": "historical", "method": "historical"},
        ],
    }
    sample = load_settings(STUDY, spec).sample(0)
    matrix, past = np.zeros((3, 3)), []
    for row in sample.returns:
        past.append(matrix)
        matrix = 0.94 * matrix + 0.06 * np.outer(row, row)
    flat = np.cov(sample.returns.T, ddof=0)
    expected = [np.abs(each - sample.covariances).mean() for each in (past[290:], flat)]
    found = corrrisk.simulate(spec, jobs=1).summary.drop_duplicates("model")["entry_mae"]
    np.testing.assert_allclose(found, [*expected, np.nan], rtol=1e-6)


def test_a_path_with_no_day_to_score_is_refused():
    with pytest.raises(InputError, match=r"process\.training_days"):
        corrrisk.simulate({"process": "covariance_shifts", "days": 300})


def test_the_ghica_study_runs_and_reports_its_entries(tmp_path):
    small = ["process.assets=4", "days=403", "backtest.window=400", "replications=2"]
    study = corrrisk.simulate(
        CONFIGS / "simulate-ghica.yaml", overrides=small, jobs=1, out=tmp_path
    )
    assert study.summary["entries_won"].notna().tolist() == [False, True]
    assert "Entries won" in (tmp_path / "report.html").read_text()
