import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from corrrisk.cli.app import app

SPEC = """
data: {path: prices.csv}
portfolio: {holdings: {KO: 1000, "[red]": -200}}
backtest: {window: 300, refit_every: 5}
risk: {levels: [0.99]}
"""


def run(*arguments):
    return CliRunner().invoke(app, list(arguments))


@pytest.fixture
def prices(dow_prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = dow_prices.loc["2005":, ["KO", "GE"]].iloc[:315].rename(columns={"GE": "[red]"})
    prices.to_csv("prices.csv")
    (tmp_path / "desk.yaml").write_text(SPEC)
    return prices


def test_tonights_forecast_is_tomorrows_backtest_and_both_share_a_folder(prices):
    prices[:-1].to_csv("prices.csv")
    done = run("forecast", "desk.yaml")
    assert done.exit_code == 0 and "[red]" in done.stdout
    prices.to_csv("prices.csv")
    assert run("backtest", "desk.yaml", "--quiet").exit_code == 0
    forecast, parts, later = (
        pd.read_csv(f"results/desk/{name}.csv")
        for name in ("forecast", "contributions", "forecasts")
    )
    columns = ["var", "es", "var_money"]
    assert forecast["as_of"].item() == f"{prices.index[-2]:%Y-%m-%d}"
    assert forecast[columns].iloc[0].tolist() == later[columns].iloc[-1].tolist()
    assert parts[columns].sum().tolist() == pytest.approx(forecast[columns].iloc[0].tolist())


def test_validate_shows_the_reading_and_the_suspects(prices):
    prices.iloc[200:, 0] /= 2
    prices.to_csv("prices.csv", sep=";", decimal=",")
    text, day = run("validate", "desk.yaml").stdout, f"{prices.index[200]:%Y-%m-%d}"
    assert "semicolon" in text and f"KO: likely split on {day}" in text and "on 14 days" in text
    record = json.loads(run("validate", "desk.yaml", "--json").stdout)
    assert [(each["asset"], each["date"]) for each in record["findings"]] == [("KO", day)]
    assert record["assets"][0]["last_price"] == prices["KO"].iloc[-1]


def test_validate_describes_the_data_even_if_the_run_is_refused(prices):
    done = run("validate", "desk.yaml", "--set", "backtest.window=400")
    assert done.exit_code == 2 and "[red]" in done.stdout and "needs 400 rows" in done.stderr
