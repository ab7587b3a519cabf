import json
import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import corrrisk
from corrrisk.cli.app import app
from corrrisk.marginals.marginal import Marginal

ROOT = Path(__file__).parents[2]
BOOKS = {"long": {"value": 5}, "pair": {"weights": {"GE": 1, "KO": -1}}}
SPEC = {
    "backtest": {"window": 300},
    "risk": {"levels": [0.95]},
    "models": [{"name": "dcc"}, {"name": "own", "factors": "portfolio"}],
}


def test_portfolios_share_their_fits_and_equal_separate_runs(dow_prices, monkeypatch):
    prices, calls, fit = dow_prices.loc["2005":, ["GE", "KO"]].iloc[:306], [], Marginal.fit
    monkeypatch.setattr(Marginal, "fit", lambda *given: calls.append(1) or fit(*given))
    together = corrrisk.backtest_portfolios(SPEC | {"portfolios": BOOKS}, prices, jobs=1)
    # Each day, the two assets and the two portfolios; then each portfolio's diagnostics.
    assert len(calls) == 5 * (2 + 2) + 2 * 3
    for name, book in BOOKS.items():
        alone = corrrisk.backtest(SPEC | {"portfolio": book}, prices, jobs=1)
        pd.testing.assert_frame_equal(together[name].forecasts, alone.forecasts, check_exact=True)
    with pytest.raises(corrrisk.InputError, match="backtest_portfolios"):
        corrrisk.backtest(SPEC | {"portfolios": BOOKS}, prices)


def test_the_manuals_grid_runs_for_both_its_portfolios(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "spec.md").read_text(), re.DOTALL)[1]
    Path("grid.yaml").write_text(text.replace("../data", str(ROOT / "data")))
    options = ["--set", "backtest.end=2008-09-03", "--set", "risk.levels=0.99", "--jobs", "1"]
    done = CliRunner().invoke(app, ["backtest", "grid.yaml", "--json", *options])
    rows = pd.DataFrame(json.loads(done.stdout))
    assert rows.groupby("portfolio").size().to_dict() == {"long": 9, "hedged": 9}
    assert {"historical", "gjr_knn-kendall_t"} < set(rows["model"])
    assert Path("results/grid/hedged/report.html").exists()
