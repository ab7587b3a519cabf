from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import corrrisk
from corrrisk.marginals.marginal import Marginal
from corrrisk.studies.processes.ar_garch import ArGarch
from corrrisk.studies.processes.mixed_volatility import MixedVolatility
from corrrisk.studies.spec import StudySpec

CONFIGS = Path(__file__).parents[2] / "configs"


def true_sigmas(sample):
    days, assets = sample.returns.shape
    return np.array([[sample.law(day, u).sigma for u in np.eye(assets)] for day in range(days)])


def test_the_parameters_of_ar_garch_are_recovered():
    sample = ArGarch(dof=5).sample(30_000, np.random.default_rng(0))
    found = Marginal(mean="ar1", distribution="t").fit(sample.returns[:, 0]).parameters
    for key, value in {"ar1": 0.5, "omega": 0.0005, "alpha": 0.1, "beta": 0.8, "dof": 5}.items():
        assert found[key] == pytest.approx(value, rel=0.2)
    pits = [sample.law(day, -np.ones(1)).cdf(-sample.returns[day, 0]) for day in range(2000)]
    assert stats.kstest(pits, "uniform").pvalue > 0.01


def test_mixed_volatilities_follow_their_equations():
    sample = MixedVolatility(garch=1, threshold=1, cross=1).sample(2000, np.random.default_rng(0))
    sigmas, x = 100 * true_sigmas(sample), 100 * sample.returns
    assert np.cov((x / sigmas).T) == pytest.approx(0.4 + 0.6 * np.eye(3), abs=0.1)
    x, last, following = x[:-1], sigmas[:-1] ** 2, sigmas[1:] ** 2

    def coefficients(asset, days):
        terms = np.column_stack([np.ones(len(x)), x[:, asset] ** 2, last[:, asset]])[days]
        found, error, *_ = np.linalg.lstsq(terms, following[days, asset])
        assert error < 1e-15
        return found

    assert coefficients(0, slice(None))[2] == pytest.approx(0.82, abs=0.02)
    assert coefficients(1, x[:, 1] <= 0)[1] == pytest.approx(0.5, abs=0.1)
    assert coefficients(1, (x[:, 1] > 0) & (last[:, 1] <= 0.5))[0] == pytest.approx(0.2)
    assert coefficients(1, (x[:, 1] > 0) & (last[:, 1] > 0.5))[0] == pytest.approx(0.8)

    def cross(a1, a2, a3, a4, other):
        own, variance = np.abs(x[:, 2]), last[:, 2]
        news = (a1 + 0.2 * np.abs(x[:, other]) + a2 * own**2) * 0.8
        return news * np.exp(a3 * own * variance**0.5) + (0.4 * own**2 + a4 * variance) ** 0.75

    assert any(
        (cross(0.05, 0.8, -1.6, 0.4, other) <= following[:, 2]).all()
        and (following[:, 2] <= cross(0.15, 0.95, -1.4, 0.6, other)).all()
        for other in (0, 1)
    )


def test_volatility_scores_are_those_against_the_closed_form():
    spec = StudySpec.model_validate(
        {"process": {"type": "mixed_volatility", "garch": 1, "threshold": 1, "cross": 0}}
        | {"days": 310, "backtest": {"window": 300}, "correlation": "constant"}
        | {"marginal": {"mean": "zero", "volatility": "constant"}}
        | {"risk": {"levels": [0.9, 0.99], "per_asset": True}}
    )
    results, sample = corrrisk.simulate(spec, jobs=1), spec.sample(0)
    windows = np.sqrt([np.mean(sample.returns[day : day + 300] ** 2, axis=0) for day in range(10)])
    errors = stats.norm.ppf(0.99) * (windows - true_sigmas(sample)[300:])
    row, days = results.summary.iloc[1], results.forecasts.query("level == 0.99")
    assert row["asset_var_mae"] == pytest.approx(np.abs(errors).mean())
    assert row["asset_var_rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    squares = sample.returns[300:].mean(axis=1) ** 2
    assert row["square_mae"] == pytest.approx(abs(days["sigma"] ** 2 - squares).mean())


@pytest.mark.parametrize(("name", "days"), [("fgd", 1002), ("svr", 942)])
def test_the_studies_run(name, days):
    overrides = [f"days={days}", "replications=1"]
    results = corrrisk.simulate(CONFIGS / f"simulate-{name}.yaml", overrides=overrides, jobs=1)
    assert (results.summary["var_mae"] < 0.6 * results.summary["true_var"]).all()
