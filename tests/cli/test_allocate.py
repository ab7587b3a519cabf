import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from corrrisk.cli.app import app

ROOT = Path(__file__).parents[2]


def invoke(*arguments):
    return CliRunner().invoke(app, list(arguments))


def test_the_manuals_commands_feed_the_weights_back_and_get_the_same_returns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (commands,) = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/allocate.md").read_text(), re.DOTALL)
    for command in commands.replace("\\\n", "").splitlines():
        words = shlex.split(command)[1:]
        short = [] if words[0] == "init" else ["--set", "backtest.end=2008-01-10", "--jobs=1"]
        done = invoke(*words, *short)
        assert done.exit_code == 0, done.output
    own = pd.read_csv("results/allocate/returns.csv").query("model == 'fhs'")
    fed = pd.read_csv("results/fed-back/forecasts.csv").drop_duplicates("date")
    assert fed["date"].tolist() == own["date"].tolist()
    assert fed["realized"].to_numpy() == pytest.approx(own["gross"].to_numpy(), abs=1e-15)
    weights = pd.read_csv("results/allocate/weights.csv")
    assert list(weights) == ["date", "model", "asset", "weight"] and len(weights) == 7 * 6 * 15
    for command, folder in (("backtest", "allocate"), ("allocate", "fed-back")):
        refused = invoke(command, "demo/configs/allocate.yaml", "--out", f"results/{folder}")
        assert refused.exit_code == 2 and "holds the results of" in refused.stderr
    assert Path("results/allocate/weights.csv").exists()


def test_a_spec_without_the_section_runs_again_in_place_and_names_stay_text(tmp_path, dow_prices):
    name, out = "=<b>$x^$", tmp_path / "out"
    dow_prices.iloc[:64, :2].rename(columns={"AAPL": "_<i>"}).to_csv(tmp_path / "p.csv")
    spec = {"data": {"path": "p.csv"}, "backtest": {"window": 60}}
    spec["models"] = [{"name": name, "method": "historical"}]
    (tmp_path / "s.yaml").write_text(json.dumps(spec))
    command = ["allocate", str(tmp_path / "s.yaml"), "--out", str(out), "--json"]
    sets = ("allocation={export: true, baselines: []}", 'evaluation.periods={"<b>[red]": {}}')
    done = invoke(*command, *(word for change in sets for word in ("--set", change)))
    assert done.exit_code == 0 and "Period <b>[red]: 3 days" in done.stderr
    assert "Period &lt;b&gt;[red]: 3 days" in (out / "report.html").read_text()
    assert pd.read_csv(out / "periods.csv")["period"].tolist() == ["<b>[red]"]
    assert set(pd.read_csv(out / "scenarios.csv")["model"]) == {f"'{name}"}
    rows = json.loads(invoke(*command).stdout)
    assert [row["model"] for row in rows] == [name, "equal", "historical", "bootstrap"]
    assert not (out / "periods.csv").exists()
    assert not (out / "scenarios.csv").exists() and "<b>" not in (out / "report.html").read_text()
