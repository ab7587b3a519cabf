import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

import corrrisk
from corrrisk.dependence.copulas import archimedean
from corrrisk.errors import FitError, InputError

ROOT = Path(__file__).parents[2]
FEW = {"type": "monte_carlo", "scenarios": 1000}
STATIC, FULL = {"volatility": "constant"}, {"type": "clayton", "estimator": "full"}


@pytest.fixture(scope="module")
def frame(dow_returns):
    return dow_returns.loc["2005":, ["GE", "JPM", "KO"]].iloc[:304]


@pytest.fixture(scope="module")
def backtest(run):
    def backtest(data, refit_every=1, method=FEW, **sections):
        schedule = {"window": 300, "refit_every": refit_every}
        return run(data, backtest=schedule, method=method, **sections)

    return backtest


def test_theta_follows_the_correlation_model_between_refits(backtest, frame):
    copula = {"type": "clayton", "estimator": "correlation"}
    found = backtest(frame[["GE", "KO"]], 10, copula=copula, correlation="ewma")
    tau = np.arcsin(found.correlations["mean_correlation"].to_numpy()) * 2 / np.pi
    assert len(set(tau)) == 4
    np.testing.assert_allclose(found.parameters["theta"].dropna(), 2 * tau / (1 - tau))


def test_a_copula_with_its_own_matrix_forecasts_by_it(backtest, frame):
    pair, copula = frame[["GE", "KO"]].iloc[:301], {"type": "gaussian", "estimator": "tau"}
    found = backtest(pair, copula=copula, marginal=STATIC)
    rho = np.sin(np.pi / 2 * stats.kendalltau(*pair.to_numpy()[:300].T).statistic)
    one, two = pair.iloc[:300].std(ddof=0) / 2
    sigma = np.sqrt(one**2 + two**2 + 2 * rho * one * two)
    assert found.forecasts["sigma"].to_numpy() == pytest.approx(sigma, rel=0.003)


def test_full_likelihood_forecasts_by_its_own_margins(backtest, frame):
    found = backtest(frame, 2, copula=FULL, marginal=STATIC, risk={"per_asset": True})
    own = found.parameters.query("fit == 'backtest/copula' and asset == 'KO'").iloc[0]
    assert own["sigma"] != pytest.approx(frame["KO"].iloc[:300].std(ddof=0), rel=1e-3)
    var = found.asset_forecasts.query("asset == 'KO' and level == 0.99")["var"].to_numpy()
    assert var[:2] == pytest.approx(-stats.norm.ppf(0.01, own["mu"], own["sigma"]))


@pytest.mark.parametrize(
    ("marginal", "assets", "message"),
    [
        ({}, 3, "needs static margins"),
        (STATIC | {"mean": "ar1"}, 3, "needs static margins"),
        (STATIC | {"distribution": "empirical"}, 3, "needs marginal.distribution"),
        (STATIC, 6, "at most 5 assets, not 6"),
    ],
)
def test_full_likelihood_refuses_what_it_cannot_do(
    backtest, dow_returns, marginal, assets, message
):
    with pytest.raises(InputError, match=message):
        backtest(dow_returns.iloc[-301:, :assets], copula=FULL, marginal=marginal)


@pytest.mark.parametrize(
    ("copula", "copies", "used"),
    [
        ("t", ["GE", "GE", "KO"], "the copula's dof without it"),
        ("t", ["GE", "GE"], "a Gaussian copula"),
        ({"type": "t", "estimator": "full"}, ["GE", "GE"], "a Gaussian copula"),
        ("gumbel", ["GE", "GE"], "a tau of 0.99"),
        ("frank", ["GE", "GE"], "a tau of 0.99"),
        ({"type": "hac", "family": "clayton"}, ["GE", "GE", "KO"], "a tau of 0.99"),
    ],
)
def test_duplicate_columns_are_noted_and_add_no_safety(backtest, frame, copula, copies, used):
    data = frame[copies].set_axis(list("ABC")[: len(copies)], axis=1).iloc[:301]
    sections = {"marginal": STATIC, "correlation": "constant"}
    found = backtest(data, copula=copula, portfolio={"weights": {"A": 0.5, "B": 0.5}}, **sections)
    assert used in set(found.events["used"])
    alone = backtest(data[["A"]], method="normal", **sections)
    np.testing.assert_allclose(found.forecasts["var"][0], alone.forecasts["var"][0], rtol=0.05)


def test_a_failed_likelihood_falls_back_on_tau(backtest, frame, monkeypatch):
    def fail(*_):
        raise FitError("no peak")

    monkeypatch.setattr(archimedean, "peak", fail)
    found = backtest(frame, 2, copula="gumbel")
    assert (
        found.events[["reason", "used"]].to_numpy().tolist() == [["no peak", "estimator tau"]] * 4
    )
    by_tau = backtest(frame, 2, copula={"type": "gumbel", "estimator": "tau"})
    np.testing.assert_array_equal(found.forecasts["var"], by_tau.forecasts["var"])


def test_normal_factors_add_up_to_the_closed_form(backtest, frame):
    sections = {"factors": "pca", "risk": {"per_asset": True}}
    found, exact = (backtest(frame, 5, method, **sections) for method in ("monte_carlo", "normal"))
    np.testing.assert_allclose(found.forecasts["var"], exact.forecasts["var"], rtol=0.003)
    np.testing.assert_allclose(
        found.asset_forecasts["var"], exact.asset_forecasts["var"], rtol=0.003
    )


def test_the_manuals_example_runs(frame):
    text = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "copulas.md").read_text(), re.DOTALL)[
        0
    ]
    spec = yaml.safe_load(text) | {"data": {"kind": "log_returns"}, "backtest": {"window": 300}}
    assert corrrisk.backtest(spec, frame, jobs=1).forecasts["var"].between(0.003, 0.05).all()


def test_the_example_runs_and_its_report_shows_tails_and_the_tree_as_text(dow_prices, tmp_path):
    prices = dow_prices[["GE", "JPM", "KO", "XOM"]].rename(columns={"KO": '<b>"KO"]'})
    options = {
        "jobs": 1,
        "out": tmp_path / "out",
        "overrides": ["backtest.end=2008-01-10", "risk.levels=[0.99]"],
    }
    results = corrrisk.backtest(ROOT / "configs" / "copulas.yaml", prices, **options)
    assert results.forecasts["var"].between(0.01, 0.08).all()
    assert (results.forecasts["var_se"] / results.forecasts["var"]).between(1e-4, 0.02).all()
    page = (tmp_path / "out" / "report.html").read_text()
    section = re.search('<section id="copulas">(.*?)</section>', page, re.DOTALL)[1]
    assert all(f">{model}</td>" in section for model in results.models)
    theta = results.parameters.query("fit == 'clayton/copula'")["theta"]
    assert f">{np.median(2 ** (-1 / theta)):.3f}</td>" in section
    assert "The tree of hac on 2008-01-09" in section
    assert "&lt;b&gt;&#34;KO&#34;]" in section and "<b>" not in section
    assert (tmp_path / "out" / "plots" / "copula.png").exists()
