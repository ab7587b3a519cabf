import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import corrrisk
from corrrisk.cli.app import app
from corrrisk.spec.load import load_settings
from corrrisk.studies.cases import check_sweeps
from corrrisk.studies.spec import STUDY

ROOT = Path(__file__).parents[2]
TINY = "sweeps={training_days: 110, neighbors: 5, trees: 2, bands: {level: 0.8, resamples: 9}}"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(*arguments, sets=()):
    changes = [word for change in sets for word in ("--set", change)]
    return CliRunner().invoke(app, ["simulate", "--jobs", "1", *arguments, *changes])


def test_the_sweeps_fill_a_folder_and_fit_the_terminal():
    lookbacks = f"sweeps.lookbacks={list(range(3, 15))}"
    done = simulate("--json", sets=["days=115", TINY, lookbacks, "sweeps.resamples=2"])
    assert done.exit_code == 0, done.output
    folder = Path("results/simulate")
    summary = pd.read_csv(folder / "summary.csv")
    assert [row["mse"] for row in json.loads(done.stdout)] == pytest.approx(list(summary["mse"]))
    assert set(summary["sweep"]) == {"lookback", "neighbors", "trees"}
    assert f"{summary['mse'][0]:.4f}" in done.stderr
    baseline = f"{summary['constant_mse'][0]:.4f}"
    assert len(re.findall(f"Constant +{baseline}", done.stderr)) == 3
    assert f"squared error of {baseline}" in (folder / "report.html").read_text()
    assert max(map(len, done.stderr.splitlines())) <= 100
    files = json.loads((folder / "run.json").read_text())["files"]
    assert "bands.csv" in files and all((folder / file).is_file() for file in files)
    sources = re.findall(r'src="(.{10})', (folder / "report.html").read_text())
    assert sources == ["data:image"] * 7


@pytest.mark.parametrize(
    ("process", "file"), [("ar_correlation", "a: #1.csv"), ("dcc_garch", "new/b.csv.gz")]
)
def test_a_backtest_of_the_written_returns_repeats_the_study(process, file):
    sets = ["backtest.window=250", "method=historical", "risk.levels=0.99"]
    study = ["days=260", f"process={process}", *sets]
    done = simulate("--quiet", "--out", "out", "--write-returns", file, sets=study)
    assert (done.exit_code, done.output) == (0, "")
    spec = {"data": {"path": file, "kind": "simple_returns"}}
    backtest = corrrisk.backtest(spec, jobs=1, overrides=sets)
    record = json.loads(Path("out/run.json").read_text())
    assert backtest.run["data"]["sha256"] == record["data"]["sha256"]
    written = pd.read_csv("out/forecasts.csv")
    assert list(written["var"]) == pytest.approx(list(backtest.forecasts["var"]), rel=1e-12)


def test_names_stay_text():
    names = ["<b>", "$x^$", "[red]", "=1+1"]
    models = [{"name": name, "method": "historical"} for name in names]
    sets = ["name=../<i>", "days=252", "backtest.window=250", "risk.levels=0.9"]
    done = simulate(sets=[*sets, f"models={json.dumps(models)}"])
    assert all(name in done.stdout for name in names), done.output
    page = Path("results/i/report.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page and "<i>" not in page
    assert "'=1+1" in Path("results/i/summary.csv").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["process=dcc_garh"], "Did you mean 'dcc_garch'?"),
        (["process.nois=1"], "process.nois: unknown key. Did you mean 'noise'?"),
        (["process={type: dcc_garch, beta: 0.95}"], "alpha + beta is 1.03"),
        (["process={type: dcc_garch, assets: 3, correlation: -0.5}"], "above -0.5"),
        (["data.path=x.csv"], "no use for data"),
        (["sweeps.trees=3", "method=t"], "either sweeps or models"),
        (["days=1000"], "leaves none of the 1000 days"),
        (["sweeps.neighbors=1000"], "KNN(1000) with a lookback of 10 needs 1010 days"),
        (["sweeps.resamples=1"], "one resample has no variance"),
        (["sweeps.bands.resamples=50"], "at least 199 resamples"),
        (["write_returns=notes.txt"], "end it in .csv"),
        (["write_returns=results/simulate/summary.csv"], "is one of the results"),
    ],
)
def test_a_bad_study_is_refused_with_its_cure(changes, message):
    done = simulate(sets=changes)
    assert done.exit_code == 2 and message in done.stderr, done.output
    assert not any(Path().iterdir())


def test_a_path_in_a_spec_starts_at_its_folder(tmp_path):
    (tmp_path / "specs").mkdir()
    (tmp_path / "specs" / "s.yaml").write_text("write_returns: r.csv")
    spec = load_settings(STUDY, "specs/s.yaml")
    assert spec.write_returns == (tmp_path / "specs" / "r.csv").resolve()


@pytest.mark.parametrize("name", ["thesis", "dcc"])
def test_a_recorded_spec_loads_as_the_same_study(name):
    spec = load_settings(STUDY, ROOT / "configs" / f"simulate-{name}.yaml")
    check_sweeps(spec.sweeps, spec.days)
    assert spec.runs_sweeps == (name == "thesis")
    assert load_settings(STUDY, spec.resolved()).resolved() == spec.resolved()


def test_the_examples_of_the_manual_run():
    page = (ROOT / "docs" / "simulate.md").read_text()
    (commands,) = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    for command in commands.replace("\\\n", "").splitlines():
        done = CliRunner().invoke(app, shlex.split(command)[1:])
        assert done.exit_code == 0, done.output
    assert len(pd.read_csv("demo/returns.csv")) == 1050
