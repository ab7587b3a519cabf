from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, lilliefors

from corrrisk.backtest.residuals import Residuals, first_windows
from corrrisk.data.panel import Panel
from corrrisk.evaluation.diagnostics import diagnose
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.spec.schema import Spec


def diagnosed(samples, law):
    residuals = [Residuals("fit", str(index), z, law, {}) for index, z in enumerate(samples)]
    return diagnose(SimpleNamespace(returns={"A": samples[0]}, residuals=residuals), seed=1)


def test_statistics_are_those_of_scipy_and_statsmodels():
    z = stats.t(12).rvs(600, random_state=1)
    found = diagnosed([z], StandardNormal())
    moments, tests = found.moments.iloc[0], found.residual_tests.iloc[0]
    assert moments["skewness"] == pytest.approx(stats.skew(z))
    assert moments["excess_kurtosis"] == pytest.approx(stats.kurtosis(z))
    assert moments["jarque_bera_p"] == pytest.approx(stats.jarque_bera(z).pvalue)
    assert tests["ljung_box_p"] == pytest.approx(acorr_ljungbox(z, [10])["lb_pvalue"].item())
    # 199 simulations give a standard error of at most 0.035.
    assert tests["kolmogorov_p"] == pytest.approx(lilliefors(z)[1], abs=0.1)


def test_true_residuals_are_rejected_about_one_time_in_twenty():
    samples = stats.t(10).rvs((600, 500), random_state=2)
    counts = diagnosed(samples, UnitStudent(10)).rejections.iloc[0, 2:]
    assert counts.between(12, 54).all()


def test_each_test_finds_its_own_flaw():
    shocks = np.random.default_rng(3).normal(size=(40, 1001))
    flawed = {
        "ljung_box": shocks[:, 1:] + 0.3 * shocks[:, :-1],
        "portmanteau": shocks[:, 1:] * np.sqrt(0.5 + 0.5 * shocks[:, :-1] ** 2),
        "kolmogorov": stats.t(4).rvs((40, 1000), random_state=3),
    }
    for test, samples in flawed.items():
        assert diagnosed(samples, StandardNormal()).rejections[test].item() >= 38


def test_the_thesis_tables_are_reproduced(dji30):
    frame = dji30.loc["1987-03-17":"2001"].sort_index(axis=1)
    panel = Panel(frame.index, tuple(frame.columns), frame.to_numpy())
    marginal = {"volatility": "gjr", "distribution": "skew_t"}
    spec = Spec(backtest={"start": "2000-01-01", "window": "expanding"}, marginal=marginal)
    found = diagnose(first_windows(spec, panel), 1)
    first = found.moments.iloc[0]  # Table A.1, row AA.
    assert (first["days"], round(100 * first["deviation"], 3)) == (3735, 2.071)
    assert first["jarque_bera"] == pytest.approx(20172, rel=0.002)
    means = found.parameter_spread.set_index("parameter")["mean"]  # Table 4.1, with an ARMA mean.
    assert means[["beta", "dof", "skew"]].tolist() == pytest.approx([0.9208, 6.9225, 1.0406], 0.02)
