"""Against rugarch 1.5.6 and rmgarch 1.4.2, on percent returns up to 1999."""

import numpy as np
import pandas as pd
import pytest

from corrrisk.marginals.laws.skew_student import UnitSkewStudent
from corrrisk.marginals.marginal import Marginal

ROWS = 3236
MARGINALS = {
    "garch_norm": Marginal(mean="constant"),
    "garch_t": Marginal(mean="constant", distribution="t"),
    "gjr_sstd": Marginal(mean="constant", volatility="gjr", distribution="skew_t"),
    "egarch_norm": Marginal(mean="constant", volatility="egarch"),
    "ar1_garch_norm": Marginal(mean="ar1"),
}


def check(marginal, returns, theirs):
    fit = marginal.fit(returns)
    assert fit.log_likelihood >= theirs["loglik"] - 0.001
    assert fit.filter(returns).sigmas[-1] == pytest.approx(theirs["next_sigma"], rel=5e-4)
    assert fit.filter(returns).means[-1] == pytest.approx(theirs["next_mean"], abs=2e-4)


@pytest.mark.parametrize("family", MARGINALS)
def test_every_garch_fit_is_as_good_as_rugarchs(reference, dji30, family):
    for asset, theirs in reference("garch")[family].items():
        check(MARGINALS[family], 100 * dji30[asset].to_numpy()[:ROWS], theirs)


def test_the_standard_garch_benchmark(reference, reference_dir):
    returns = pd.read_csv(reference_dir / "data" / "dmbp.csv").iloc[:, 0].to_numpy()
    check(MARGINALS["garch_norm"], returns, reference("garch")["dmbp"])


def test_the_skewed_t_is_rugarchs(reference):
    for case in reference("distributions")["sstd"]:
        law, x = UnitSkewStudent(case["shape"], case["skew"]), np.array(case["x"], float)
        np.testing.assert_allclose(law.pdf(x), case["pdf"], rtol=1e-9)
        np.testing.assert_allclose(law.cdf(x), case["cdf"], rtol=1e-8, atol=1e-15)
        np.testing.assert_allclose(law.quantile(np.array(case["p"])), case["quantile"], 1e-8, 1e-9)


@pytest.mark.parametrize("assets", [5, 30])
@pytest.mark.parametrize("law", ["mvnorm", "mvt"])
@pytest.mark.parametrize("kind", ["dcc", "adcc"])
def test_dcc_fits_are_rmgarchs(run, reference, dji30, kind, law, assets):
    theirs = reference("dcc")["fits"][f"{kind}_{law}_{assets}"]
    result = run(
        dji30[theirs["assets"]].iloc[: ROWS + 1],
        backtest={"window": ROWS},
        marginal={"mean": "constant"},
        correlation={"type": kind, "likelihood": "t" if law == "mvt" else "normal"},
    )
    ours = result.parameters.iloc[-1]
    assert ours["a"] == pytest.approx(theirs["params"]["a"], abs=1e-4)
    assert ours["b"] == pytest.approx(theirs["params"]["b"], abs=3e-4)
    assert ours.get("g", 0) == pytest.approx(theirs["params"].get("g", 0), abs=1e-4)
    sigma = 100 * result.forecasts["sigma"][0]
    assert sigma == pytest.approx(theirs["next_portfolio_sigma"], rel=0.003)


def test_the_filtered_path_is_rmgarchs_on_every_day(run, reference_dir, dji30):
    theirs = pd.read_csv(reference_dir / "reference" / "dcc_path.csv")
    ours = run(
        dji30.iloc[: ROWS + 500],
        backtest={"window": ROWS, "refit_every": 500},
        marginal={"mean": "constant"},
        risk={"levels": [0.99]},
    ).forecasts
    np.testing.assert_allclose(100 * ours["sigma"], theirs["forecast_sigma"], rtol=0.003)
    np.testing.assert_allclose(100 * ours["realized"], theirs["portfolio_return"], atol=1e-12)
