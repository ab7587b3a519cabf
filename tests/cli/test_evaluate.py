import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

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
    [([], "--negative-var"), (["--column", "var"], "our name"), (["--level", "99"], "level")],
)
def test_a_mistake_gets_a_message_and_exit_code_2(desk, options, cure):
    done = CliRunner().invoke(app, [*desk, *options])
    assert done.exit_code == 2 and cure in done.stderr
