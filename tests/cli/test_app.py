import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import corrrisk
from corrrisk import api
from corrrisk.cli.app import app
from corrrisk.errors import RunError

SPEC = """\
name: ../[red]
data: {path: prices.csv}
backtest: {window: 500}
method: historical
risk: {levels: [0.95]}
"""


def run(*arguments):
    return CliRunner().invoke(app, list(arguments))


@pytest.fixture
def project(tmp_path, monkeypatch, dow_prices):
    monkeypatch.chdir(tmp_path)
    dow_prices[["JPM", "KO"]].iloc[:541].to_csv("prices.csv")
    Path("spec.yaml").write_text(SPEC)
    return tmp_path


def failing(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(api, "run_backtests", fail)


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "corrrisk", "backtest", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--jobs" in done.stdout and "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "scipy", "matplotlib"}


def test_the_version_is_shown():
    assert run("--version").stdout == f"corrrisk {corrrisk.__version__}\n"


def test_a_run_prints_its_table_and_stays_inside_results(project):
    done = run("backtest", "spec.yaml", "--jobs", "1")
    assert done.exit_code == 0
    assert "../[red]: 1 model, 2 assets, 40 days" in done.stdout and "100% done" in done.stderr
    assert len(pd.read_csv(project / "results" / "red" / "forecasts.csv")) == 40


def test_json_is_alone_on_standard_output(project):
    done = run("backtest", "spec.yaml", "--jobs=1", "--json", "--set", "backtest.window=530")
    assert [row["days"] for row in json.loads(done.stdout)] == [10]


def test_quiet_prints_nothing(project):
    done = run("backtest", "spec.yaml", "--jobs=1", "--quiet", "--out", "here")
    assert (done.exit_code, done.output) == (0, "") and Path("here/summary.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.yaml", "absent.yaml"),
        ("spec.yaml --set sead=1", "Did you mean 'seed'?"),
        ("spec.yaml --set data.path=absent.csv", "absent.csv"),
        ("spec.yaml --out prices.csv/results", "Cannot write results"),
        ("spec.yaml --jobs 0", "--jobs"),
    ],
)
def test_bad_input_exits_with_2_before_any_fitting(project, monkeypatch, arguments, message):
    failing(monkeypatch, AssertionError("the fitting began"))
    done = run("backtest", *arguments.split())
    assert (done.exit_code, done.stdout) == (2, "") and message in done.stderr
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [(RunError("A worker died."), 1, "A worker died."), (KeyboardInterrupt(), 130, "Interrupted")],
)
def test_a_stopped_run_gives_a_message_and_its_code(project, monkeypatch, error, code, message):
    failing(monkeypatch, error)
    done = run("backtest", "spec.yaml")
    assert done.exit_code == code and message in done.stderr


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "commands.md").read_text()
    (commands,) = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    (script,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    for command in commands.replace("\\\n", "").splitlines():
        done = run(*shlex.split(command)[1:])
        assert done.exit_code == 0, done.output
    names = {}
    exec(script, names)
    written = pd.read_csv("demo/quick/summary.csv")
    assert names["results"].summary["pinball"].tolist() == pytest.approx(list(written["pinball"]))
