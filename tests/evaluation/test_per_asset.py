from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import corrrisk
from corrrisk.evaluation.per_asset import LAGS, asset_clustering, judge_assets, time_clustering
from corrrisk.evaluation.simulator import Simulator
from corrrisk.report.terminal import print_results

EXAMPLE = Path(__file__).parents[2] / "configs" / "tails.yaml"


def breaches(rng, case, days=500, assets=15):
    """Of a 99% VaR on normal returns with a correlation of 0.5, and who was listed when."""
    z = (rng.normal(size=(days, 1)) + rng.normal(size=(days, assets))) / 2**0.5
    present = np.ones(z.shape, bool)
    if case == "late listings":
        present[: days // 3, : assets // 2] = False
    if case == "missed storm":
        z[200:220] *= 2
    if case == "three bad assets":
        z[:, :3] *= 1.4
    return (z < stats.norm.ppf(0.01)) & present, present


def rejections(case, samples):
    """The shares that χ², shuffled days and shuffled assets reject at 5%."""
    rng, found = np.random.default_rng(0), []
    for seed in range(samples):
        sample, simulator = breaches(rng, case), Simulator(seed, 99)
        statistic, exact = time_clustering(*sample, simulator)
        found.append(
            (stats.chi2.sf(statistic, LAGS), exact, asset_clustering(*sample, simulator)[1])
        )
    return np.mean(np.array(found) <= 0.05, axis=0)


def table(hits):
    index = pd.MultiIndex.from_product(
        [range(size) for size in hits.shape], names=["date", "asset"]
    )
    rows = pd.DataFrame({"breach": hits.ravel().astype(int)}, index).reset_index()
    return rows.assign(model="m", level=0.99, var=0.02, realized=-0.03 * rows["breach"])


@pytest.mark.parametrize("case", ["correct", "late listings"])
def test_a_correct_model_of_correlated_assets_is_rejected_one_time_in_twenty(case):
    _, by_day, by_asset = rejections(case, 600)
    assert by_day == pytest.approx(0.05, abs=0.025)
    assert by_asset < 0.075


def test_each_test_finds_its_own_kind_of_cluster():
    assert rejections("missed storm", 100)[1] > 0.5
    assert rejections("three bad assets", 100)[2] > 0.5


@pytest.mark.slow
def test_print_size_and_power():
    for case in ("correct", "late listings", "missed storm", "three bad assets"):
        shares = rejections(case, 2000)
        print(case, (100 * shares).round(1))
        assert (shares[1:].max() > 0.5) == (case in ("missed storm", "three bad assets"))


def test_the_statistics_are_those_of_statsmodels_and_scipy():
    hits, _ = breaches(np.random.default_rng(1), "missed storm")
    row = judge_assets(table(hits), 0.05, Simulator(0, 99)).asset_clustering.iloc[0]
    expected = acorr_ljungbox(hits.sum(axis=1), [LAGS]).iloc[0]
    assert [row["ljung_box_stat"], row["ljung_box_p"]] == pytest.approx(list(expected))
    slope = stats.linregress(hits[250:].sum(axis=0), hits[:250].sum(axis=0)).slope
    assert row["halves_slope"] == pytest.approx(slope)


@pytest.mark.parametrize("days", [1, 250])
def test_without_a_breach_the_notes_say_what_is_missing(days):
    found = judge_assets(table(np.zeros((days, 5), bool)), 0.05, Simulator(0, 99))
    assert list(found.asset_summary["kupiec_lr"]) == pytest.approx([5.0252 * days / 250] * 5, 1e-4)
    row = found.asset_clustering.iloc[0]
    assert row[["ljung_box_exact_p", "halves_p"]].isna().all()
    assert "ljung_box: needs" in row["notes"]
    assert "halves: needs" in row["notes"]


def test_an_asset_is_judged_as_a_portfolio_of_it_alone(dow_prices):
    spec = {"method": "historical", "backtest": {"window": 250}, "risk": {"per_asset": True}}
    prices = dow_prices.loc["2007":"2008", ["GE", "KO"]]
    both = corrrisk.backtest(spec, prices, jobs=1).asset_summary.query("asset == 'KO'")
    alone = corrrisk.backtest(spec, prices[["KO"]], jobs=1).summary
    shared = both.columns.drop(["model", "asset", "notes"])
    np.testing.assert_allclose(both[shared], alone[shared].astype(float))


def test_the_example_reports_its_assets_in_files_page_and_terminal(tmp_path):
    overrides = ["backtest.start=2008-09-25", "backtest.end=2008-10-15", "risk.levels=[0.99]"]
    results = corrrisk.backtest(EXAMPLE, overrides=overrides, jobs=1, out=tmp_path)
    assert results.forecasts["var"].between(0.02, 0.25).all()
    assert len(pd.read_csv(tmp_path / "asset_summary.csv")) == 5 * 5
    pooled = pd.read_csv(tmp_path / "asset_clustering.csv")
    assert pooled["breaches"].sum() == results.asset_forecasts["breach"].sum() > 0
    assert "own 1-day VaR at 99%" in (tmp_path / "report.html").read_text()
    console = Console(record=True, width=100)
    print_results(results, console)
    assert "own 1-day VaR at 99%" in console.export_text()
