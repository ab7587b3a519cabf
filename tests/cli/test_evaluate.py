import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import corrrisk
from corrrisk.cli.app import app


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A desk's file in money, with a negative VaR that is breached 14 times in 500 days."""
    monkeypatch.chdir(tmp_path)
    profit = np.random.default_rng(1).uniform(-1e6, 1e6, 500)
    profit[10::36] = -3e6
    days = pd.bdate_range("2020", periods=500)
    pd.DataFrame({"Day": days, "PnL": profit, "VaR": -2e6}).to_csv("desk.csv", index=False)
    columns = ["--column", "date=Day", "--column", "realized=PnL"]
    return ["evaluate", "desk.csv", *columns, "--level", "0.99", "--unit", "money"]


def test_a_desks_own_file_gets_a_verdict_and_a_report(desk, tmp_path):
    done = CliRunner().invoke(app, [*desk, "--negative-var", "--json"])
    (row,) = json.loads(done.stdout)
    assert (done.exit_code, row["breaches"], row["verdict"], row["fz0"]) == (0, 14, "fail", None)
    assert "too many breaches at 99%: 14" in " ".join(done.stderr.lower().split())
    assert (tmp_path / "results" / "desk-evaluation" / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ([], "--negative-var"),
        (["--column", "var"], "our name"),
        (["--level", "99"], "level"),
        (["--level", "0.95"], "--level is given as 0.99 and 0.95"),
        (["--unit", "percent"], "--unit is given twice"),
        (["--horizon", "1", "--horizon", "10"], "--horizon is given twice"),
        (["--out", "a", "--out", "b"], "--out is given twice"),
        (["--column", "realized=VaR"], "realized is named twice"),
        (["--set", "reading.level=0.95"], "reading.level is given twice"),
        (["--set", "reading.columns.date=x"], "reading.columns.date is given twice"),
    ],
)
def test_a_mistake_gets_a_message_and_exit_code_2(desk, options, cure):
    done = CliRunner().invoke(app, [*desk, *options])
    assert done.exit_code == 2 and cure in done.stderr


def test_options_may_be_repeated_if_they_agree_and_the_horizon_is_kept(desk):
    again = ["--level", "0.99", "--set", "reading.unit=money", "--column", "realized=PnL"]
    done = CliRunner().invoke(app, [*desk, *again, "--negative-var", "--horizon", "5", "--json"])
    (row,) = json.loads(done.stdout)
    assert (row["horizon"], row["subsamples"], row["zone"]) == (5, 5, None)


def test_a_concern_is_shown_and_survives_in_the_results(desk, tmp_path):
    table = pd.read_csv("desk.csv").assign(VaR=3.5e6)
    table.loc[[82, 298], "VaR"] = 2e6
    table.loc[7, "VaR"] = None
    table.to_csv("desk.csv", index=False)
    done = CliRunner().invoke(app, [*desk, "--out", "out"])
    for text in (" ".join(done.stdout.split()), (tmp_path / "out" / "report.html").read_text()):
        assert "The model passes, with concerns." in text and "no fault found" not in text
        assert "no VaR or no outcome on 2020-01-10" in text
        assert "With 1 row, a correct model fails with a chance of at most about 5%" in text
    again = corrrisk.evaluate("out/forecasts.csv", {"reading": {"unit": "money"}})
    assert again.summary["missing_days"].item() == 1 and corrrisk.compare("out", "out").passed


@pytest.mark.parametrize(
    ("drift", "weights"),
    [
        (0.0, {"A": 1, "C": -0.5}),
        (0.0, {"A": 1, "B": -1}),
        ([0.01, 0, 0], {"A": 1}),
        (np.linspace([0.05, 0, 0], [0.005, 0, 0], 90), {"A": 1}),
    ],
    ids=["long and short", "exact hedge", "steady gains", "negative VaR, always breached"],
)
def test_a_backtests_own_forecasts_get_the_same_verdict(tmp_path, drift, weights):
    noise = 0.0001 * np.random.default_rng(0).standard_normal((90, 2))[:, [0, 0, 1]]
    returns = pd.DataFrame(drift + noise, pd.bdate_range("2020", periods=90), list("ABC"))
    quick = {"evaluation": {"simulations": 99}}
    spec = {
        "data": {"kind": "simple_returns"},
        "portfolio": {"weights": weights, "value": 1e6},
        "backtest": {"window": 60},
        "models": [{"name": name, "method": "historical"} for name in ("NA", "2008")],
        "risk": {"levels": [0.05, 0.99], "horizons": [1, 2]},
        "scaling": "sqrt_time",
    }
    made = corrrisk.backtest(spec | quick, returns, jobs=1)
    made.forecasts.to_csv(tmp_path / "forecasts.csv", index=False)
    again = corrrisk.evaluate(tmp_path / "forecasts.csv", quick)
    in_the_file = made.summary.columns.drop(["fallbacks", "repairs"])
    pd.testing.assert_frame_equal(again.summary[in_the_file], made.summary[in_the_file])
    pd.testing.assert_frame_equal(again.verdicts, made.verdicts)
    money = {"columns": {"realized": "realized_money", "var": "var_money"}, "unit": "money"}
    amounts = corrrisk.evaluate(tmp_path / "forecasts.csv", quick | {"reading": money}).forecasts
    for column in ("var", "es", "sigma"):
        assert amounts[column].to_numpy() == pytest.approx(1e6 * made.forecasts[column].to_numpy())
