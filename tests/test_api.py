import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import corrrisk
from corrrisk import api

SPEC = {"backtest": {"window": 500}, "method": "historical", "risk": {"levels": [0.95]}}


@pytest.fixture
def prices(dow_prices):
    return dow_prices[["KO", "JPM"]].iloc[:541]


def test_a_frame_gives_tables_and_writes_nothing(prices, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    results = corrrisk.backtest(SPEC, data=prices, jobs=1)
    realized = prices.pct_change().mean(axis=1).iloc[-40:]
    np.testing.assert_allclose(results.forecasts["realized"], realized, atol=1e-15)
    assert results.summary["breaches"].tolist() == [results.forecasts["breach"].sum()]
    assert not list(tmp_path.iterdir()) and capsys.readouterr() == ("", "")


def test_the_record_names_no_file_when_a_frame_replaced_it(prices, tmp_path):
    spec = {**SPEC, "data": {"path": "unread.csv"}}
    results = corrrisk.backtest(spec, data=prices, jobs=1, out=tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["spec"] == results.run["spec"] and "unread" not in json.dumps(record)


def test_without_a_file_or_a_frame_the_key_is_named():
    with pytest.raises(corrrisk.InputError, match=r"data\.path"):
        corrrisk.backtest(SPEC)


def test_the_function_survives_imports_from_the_subpackage_of_its_name():
    script = (
        "import sys, corrrisk; assert 'numpy' not in sys.modules;"
        "from corrrisk.backtest import progress; import corrrisk.backtest.progress;"
        "assert callable(corrrisk.backtest)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_judging_a_backtests_own_file_repeats_its_summary(prices, tmp_path):
    settings = {"significance": 0.1, "simulations": 99}
    first = corrrisk.backtest({**SPEC, "evaluation": settings}, prices, jobs=1, out=tmp_path)
    again = corrrisk.evaluate(
        tmp_path / "forecasts.csv", {"evaluation": settings}, out=tmp_path / "b"
    )
    pd.testing.assert_frame_equal(again.summary, first.summary)
    assert again.moments.empty
    deviations = first.moments.set_index("asset")["deviation"].to_dict()
    assert deviations == pytest.approx(prices.pct_change().std().to_dict())
    assert (tmp_path / "b" / "verdicts.csv").exists() and not (tmp_path / "b/events.csv").exists()
    record = json.loads((tmp_path / "b" / "run.json").read_text())
    assert record["settings"]["evaluation"]["significance"] == 0.1 and "spec" not in record


def test_the_file_that_is_judged_is_never_replaced(tmp_path):
    source = tmp_path / "forecasts.csv"
    source.write_text(text := "date,realized,var,level\n2020-01-02,0.01,0.02,0.99\n")
    with pytest.raises(corrrisk.InputError, match="would replace"):
        api.evaluate(source, out=tmp_path)
    assert source.read_text() == text
