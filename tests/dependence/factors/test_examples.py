from pathlib import Path

import numpy as np
import pytest

import corrrisk
from corrrisk.evaluation.comparison import confidence_set
from corrrisk.evaluation.losses import qlike
from corrrisk.evaluation.simulator import Simulator

CONFIGS = Path(__file__).parents[3] / "configs"


def test_the_factor_example_runs():
    days = ["backtest.start=2008-10-01", "backtest.end=2008-10-03"]
    results = corrrisk.backtest(CONFIGS / "factors.yaml", overrides=days, jobs=1)
    assert len(results.models) == 5
    assert results.forecasts["var"].between(0.02, 0.2).all()


def test_the_comparison_runs_on_any_two_series(dow_prices):
    days = ["backtest.end=2008-04-03"]
    data = dow_prices[["JPM", "KO"]]
    results = corrrisk.backtest(CONFIGS / "ogarch.yaml", data=data, overrides=days, jobs=1)
    assert len(results.models) == 4
    assert results.forecasts["var"].between(0.01, 0.1).all()


@pytest.mark.slow
def test_standardised_o_garch_wins_the_calm_period_of_luo_and_seco(reference_dir):
    """The findings that docs/factors.md reports. The calm period's set is the paper's."""
    data = f"data.path={reference_dir / 'data' / 'sp500_us10y_2002_2013.csv'}"
    results = corrrisk.backtest(CONFIGS / "ogarch.yaml", overrides=[data])
    assert results.events.empty
    assert (results.verdicts["mcs_p"] > 0.1).all()
    table = results.forecasts.pivot(index="date", columns="model")
    squares, variances = table["realized"] ** 2, table["sigma"] ** 2

    def kept(losses):
        p_values = confidence_set(np.asarray(losses), 1, Simulator(7, 10_000))
        return set(squares.columns[p_values > 0.1])

    calm = abs(squares - variances).loc["2010-09-10":]
    assert calm.mean().idxmin() == "o-garch"
    assert kept(calm) == {"o-garch", "go-garch"}
    assert kept(qlike(squares, variances)) == {"ewma", "dcc", "o-garch", "go-garch"}


def test_the_manuals_spec_runs(tmp_path, dow_prices):
    page = (CONFIGS.parent / "docs" / "factors.md").read_text()
    (tmp_path / "spec.yaml").write_text(page.split("```yaml\n")[1].split("```")[0])
    data = dow_prices.iloc[-1003:, :4]
    results = corrrisk.backtest(tmp_path / "spec.yaml", data=data, jobs=1)
    assert results.forecasts["var"].between(0.005, 0.1).all()
