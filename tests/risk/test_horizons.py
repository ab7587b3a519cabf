import numpy as np
import pandas as pd
import pytest
from scipy import stats

from corrrisk.backtest.progress import Silent
from corrrisk.backtest.tomorrow import run_tomorrow
from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.dcc import DccFit
from corrrisk.dependence.dcc_likelihood import DccParameters
from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.errors import InputError
from corrrisk.marginals.marginal import Marginal
from corrrisk.marginals.margins import Margins
from corrrisk.spec.schema import Spec

STATIC = {"marginal": {"mean": "zero", "volatility": "constant"}, "correlation": "constant"}


@pytest.fixture
def frame(dow_returns):
    return dow_returns.loc["2006-10":, ["GE", "JPM", "KO"]].iloc[:510]


def first_day(run, frame, returns="log", paths=200_000, **sections):
    risk = {"levels": [0.99], "horizons": [1, 10], "paths": paths}
    backtest = {"window": len(frame) - 10, "end": frame.index[-10].date()}
    portfolio = {"returns": returns, **sections.pop("portfolio", {})}
    result = run(frame, backtest=backtest, risk=risk, portfolio=portfolio, **sections)
    return result.forecasts.set_index("horizon")


def test_ten_independent_normal_days_have_root_ten_times_the_risk(run, frame):
    table = first_day(run, frame, **STATIC)
    exact = 10**0.5 * table.loc[1, ["var", "es", "sigma"]].astype(float)
    assert table.loc[10, exact.index].tolist() == pytest.approx(exact.tolist(), rel=0.012)
    theory = (0.0099 / 200_000) ** 0.5 / stats.norm.pdf(stats.norm.ppf(0.01)) * exact["sigma"]
    assert table.loc[10, "var_se"] == pytest.approx(theory, rel=0.25)
    assert table.loc[10, "realized"] == pytest.approx(frame[-10:].sum().mean())


def test_the_root_of_time_is_a_baseline_that_must_be_asked_for(run, frame):
    rule, paths = first_day(run, frame, scaling="sqrt_time"), first_day(run, frame, paths=20_000)
    assert rule.loc[10, "var"] == pytest.approx(10**0.5 * rule.loc[1, "var"], rel=1e-12)
    assert paths.loc[10, "es"] > 1.03 * rule.loc[10, "es"]


def test_simple_returns_are_bought_and_held(run, frame):
    portfolio = {"weights": {"GE": 2.0, "BILL": -1.0}}
    data = frame[["GE"]].assign(BILL=0.001)
    table = first_day(run, data, "simple", portfolio=portfolio, **STATIC)
    assert table.loc[10, "realized"] == pytest.approx(((1 + data[-10:]).prod() - 1) @ [2, -1])
    variance = (1 + np.mean(frame["GE"][:-10] ** 2)) ** 10 - 1
    assert table.loc[10, "sigma"] == pytest.approx(2 * variance**0.5, rel=0.006)
    assert table.loc[10, "mean"] == pytest.approx(1 - 1.001**10, abs=2e-4)


@pytest.mark.parametrize("method", ["normal", {"type": "t", "dof": 12}])
def test_garch_paths_have_the_variance_of_the_closed_form(run, frame, method):
    returns = frame["KO"].to_numpy()[:-10]
    fit = Marginal().fit(returns)
    omega, decay = fit.parameters["omega"], fit.parameters["alpha"] + fit.parameters["beta"]
    level = omega / (1 - decay)
    expected = sum(
        level + decay**k * (fit.filter(returns).sigmas[-1] ** 2 - level) for k in range(10)
    )
    sigma = first_day(run, frame[["KO"]], method=method).loc[10, "sigma"]
    assert sigma == pytest.approx(expected**0.5, rel=0.01)


def test_correlation_paths_have_the_matrix_of_the_recursion():
    z = np.random.default_rng(1).normal(size=(104, 3))
    z[-4:] = [[-3, -3, 1], [2, -2, 2], [-1, -4, -2], [0.5, 1, -3]]

    def evidence(days):
        margins = Margins(z[:days], np.zeros((days + 1, 3)), np.ones((days + 1, 3)))
        return Evidence(History(z[:days], tuple("ABC")), margins)

    fit = DccFit(DccParameters(0.1, 0.8, 0.05), 0.3 + 0.7 * np.eye(3), 0.3 * np.eye(3), ())
    paths = CorrelationPaths(fit.recursion(evidence(100)))
    for day in z[100:]:
        paths.advance(day[:, None], day[:, None])
    basis = np.eye(3 + paths.extra_shocks)
    root = paths.colour(basis[:3], basis[3:])
    np.testing.assert_allclose(root @ root.T, fit.forecast(evidence(104)).matrix, atol=1e-9)


def test_a_horizon_past_the_data_is_left_out_and_tomorrow_has_it(run, as_panel, frame):
    sections = {"backtest": {"window": 500}, "risk": {"horizons": [1, 5], "levels": [0.99]}}
    table = run(frame, **sections).forecasts
    assert table.groupby("horizon")["date"].max().tolist() == list(frame.index[[-1, -5]])
    found = run_tomorrow(Spec(**sections), as_panel(frame[:505]), 1, Silent())
    assert (
        found.forecast["var"].tolist() == table[table["date"] == frame.index[505]]["var"].tolist()
    )
    sums = found.contributions.groupby("horizon")[["var", "es"]].sum().reset_index(drop=True)
    pd.testing.assert_frame_equal(sums, found.forecast[["var", "es"]])
    with pytest.raises(InputError, match="none over 20 days"):
        run(frame, backtest={"window": 500}, risk={"horizons": [20]})


@pytest.mark.parametrize("method", ["normal", "historical"])
def test_an_assets_own_var_is_that_of_holding_it_alone(run, frame, method):
    sections = {"backtest": {"window": 505}, "method": method}
    own = run(frame, risk={"per_asset": True}, **sections).asset_forecasts.query("asset == 'KO'")
    alone = run(frame[["KO"]], **sections).forecasts
    columns = ["level", "realized", "var", "breach"]
    np.testing.assert_allclose(own[columns], alone[columns], rtol=1e-12)
