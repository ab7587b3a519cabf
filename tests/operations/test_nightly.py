import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import get_args
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import yaml

import corrrisk
from corrrisk import api
from corrrisk.report.names import file_stem
from corrrisk.warning_codes import WarningCode

ROOT = Path(__file__).parents[2]
BACKTEST = ("backtest", "spec.yaml", "--jobs=1", "--out=out")


def record():
    return json.loads(Path("out/run.json").read_text())


def test_a_rerun_computes_what_is_new_and_writes_a_fresh_runs_bytes(
    project, no_plots, invoke, dow_prices
):
    invoke(*BACKTEST)
    dow_prices[["JPM", "KO"]].iloc[:316].to_csv("prices.csv")
    assert "Computed 15 model-days, and reused 50" in invoke(*BACKTEST).stdout
    resumed = Path("out/forecasts.csv").read_bytes()
    invoke(*BACKTEST, "--fresh")
    assert record()["work"] == {"computed": 65, "reused": 0}
    assert Path("out/forecasts.csv").read_bytes() == resumed


def test_a_revision_is_reported_by_the_first_run_that_publishes(
    project, no_plots, invoke, monkeypatch
):
    def fail(*_):
        raise OSError(28, "No space left on device")

    invoke(*BACKTEST)
    prices = pd.read_csv("prices.csv", index_col=0)
    prices.iloc[305, 0] *= 1.01
    prices.to_csv("prices.csv")
    with monkeypatch.context() as patch:
        patch.setattr(api, "folder_contents", fail)
        assert invoke(*BACKTEST).exit_code == 1
    with monkeypatch.context() as patch:
        patch.setattr(api, "remember", fail)
        assert invoke(*BACKTEST).exit_code == 0
    assert f"the first on {prices.index[305]}" in " ".join(record()["warnings"])


@pytest.mark.parametrize(
    ("file", "option"),
    [
        ("out/summary.csv", "--quiet"),
        ("out/plots/var-1d-95.png", "--quiet"),
        ("pom.xml", "--junit=pom.xml"),
    ],
)
def test_a_file_in_the_way_is_refused_before_fitting(project, invoke, monkeypatch, file, option):
    monkeypatch.setattr(api, "run_backtests", None)
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text("<mine/>")
    done = invoke(*BACKTEST, option)
    assert done.exit_code == 2 and Path(file).name in done.stderr
    assert Path(file).read_text() == "<mine/>"


def test_a_failed_gate_is_exit_code_3_and_is_shown_everywhere(project, invoke):
    gates = "--set=gates=[fallbacks, traffic_light]"
    done = invoke(*BACKTEST, gates, '--set=name="<b>\\e"', "--quiet", "--junit=ci/gates.xml")
    assert (done.exit_code, done.stdout) == (3, "")
    (line,) = done.stderr.splitlines()
    assert line.startswith("Gate failed: <b>\\x1b, traffic_light 1-day 95% (gates.1): cannot be")
    assert [gate["passed"] for gate in record()["gates"]] == [True, False]
    page = Path("out/report.html").read_text()
    assert "1 passed, 1 failed" in page and "<b>" not in page
    suite = ElementTree.parse("ci/gates.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert [case.find("failure") is None for case in suite] == [True, False]


@pytest.mark.parametrize(
    ("gate", "code", "message"),
    [
        ("{kupiec: 1e-9}", 0, "1 passed"),
        ("verdict", 3, "too few days"),
        ("{test: dq, model: sepc}", 2, "Did you mean 'spec'?"),
        ("fallbacks", 2, "no record of fallbacks"),
    ],
)
def test_outside_forecasts_have_gates_too(project, no_plots, invoke, gate, code, message):
    corrrisk.backtest("spec.yaml", jobs=1).forecasts.to_csv("desk.csv", index=False)
    done = invoke("evaluate", "desk.csv", f"--set=gates=[{gate}]", "--junit=gates.xml")
    assert done.exit_code == code and message in done.output
    assert Path("gates.xml").exists() == (code != 2)


def test_the_manuals_crontab_line_and_ci_job_run(project, no_plots, invoke):
    page = (ROOT / "docs" / "automation.md").read_text()
    spec, cron, job, baseline = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    Path("risk.yaml").write_text(spec)
    # Every window holds the same 250 returns, so historical simulation is right by construction.
    returns = np.resize((np.arange(250) * 97 % 250 - 124.5) / 5000, 551)
    days = pd.bdate_range("2020", periods=len(returns), name="date")
    pd.DataFrame({"A": 100 * np.cumprod(1 + returns)}, days).to_csv("prices.csv")
    Path(".venv").symlink_to(sys.prefix)
    line = cron.split(maxsplit=5)[5].replace("/srv/risk", shlex.quote(str(project)))
    environment = {"PATH": os.defpath, "HOME": str(Path.home())}
    done = subprocess.run(["/bin/sh", "-c", line], env=environment, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")

    job = yaml.safe_load(job)["risk"]
    for command in [*baseline.splitlines(), *job["script"]]:
        if command.startswith("corrrisk "):
            assert invoke(*shlex.split(command)[1:]).exit_code == 0, command
        else:
            subprocess.run(command, shell=True, check=True)
    assert all(Path(path).exists() for path in job["artifacts"]["paths"])
    reports = map(ElementTree.parse, job["artifacts"]["reports"]["junit"])
    assert [len(report.findall(".//testcase")) for report in reports] == [3, 1]


def test_the_committed_baseline_names_no_folder_of_a_machine():
    text = (ROOT / "tests" / "baseline" / "expected" / "run.json").read_text()
    assert "dow15.csv.gz" in text and not re.search(r'"(/|\w:\\)', text)


def test_no_command_replaces_another_kind_of_results(project, no_plots, invoke, visible):
    invoke(*BACKTEST)
    Path("theirs.csv").write_bytes(Path("out/forecasts.csv").read_bytes())
    before = visible("out")
    refused = invoke("evaluate", "theirs.csv", "--out=out")
    assert refused.exit_code == 2 and "results of `corrrisk backtest`" in refused.stderr
    assert visible("out") == before
    assert invoke("evaluate", "theirs.csv", "--out=judged").exit_code == 0
    assert "results of `corrrisk evaluate`" in invoke(*BACKTEST[:-1], "--out=judged").stderr


def test_junit_without_gates_reports_the_verdicts(project, no_plots, invoke):
    rows = pd.DataFrame({"date": pd.bdate_range("2020", periods=300), "level": 0.99})
    rows["realized"] = np.where(rows.index % 100 == 50, -0.03, 0.01)
    low = np.where(rows.index % 10 == 0, -0.02, 0.02)
    rows.assign(right=0.02, low=low).to_csv("theirs.csv", index=False)
    options = ("--column=var=right", "--column=var=low", "--junit=cases.xml")
    assert invoke("evaluate", "theirs.csv", *options).exit_code == 0
    cases = ElementTree.parse("cases.xml").iter("testcase")
    failed = {case.get("classname"): case.find("failure") is not None for case in cases}
    assert failed == {"right": False, "low": True}


def test_a_full_likelihood_that_cannot_run_is_refused_before_any_fit(project, invoke):
    model = ("--set=method=monte_carlo", "--set=copula={type: t, estimator: full}")
    refused = invoke("validate", "spec.yaml", *model)
    assert refused.exit_code == 2 and "needs static margins" in refused.stderr


@pytest.mark.parametrize(
    ("name", "stem"), [("CON", "CON_"), ("nul.x", "nul_.x"), ("com1", "com1_"), ("cone", "cone")]
)
def test_no_folder_is_named_after_a_device_of_windows(name, stem):
    assert file_stem(name) == stem


@pytest.mark.parametrize("command", ["backtest", "forecast"])
def test_a_broken_download_is_told_even_quietly_and_can_fail_a_gate(
    project, no_plots, invoke, command
):
    night, whole = (command, *BACKTEST[1:], "--quiet"), Path("prices.csv").read_text()
    gate = "--set=gates=[{warnings: [shorter]}]"
    first = invoke(*night, gate)
    assert (first.exit_code, first.output) == (0, "")
    Path("prices.csv").write_text(whole[: whole.rindex(",") + 1] + "0.1")
    cut = invoke(*night, gate)
    assert cut.exit_code == 0 and cut.stderr.endswith("[last_row]\n")
    Path("prices.csv").write_text("".join(whole.splitlines(keepends=True)[:-5]))
    short = invoke(*night, gate)
    assert short.exit_code == 3 and "5 row(s) before" in short.stderr


def test_the_manual_lists_every_code_of_a_warning():
    manual = (ROOT / "docs" / "automation.md").read_text()
    assert [code for code in get_args(WarningCode) if f"`{code}`" not in manual] == ["other"]
