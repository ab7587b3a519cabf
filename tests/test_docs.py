"""The manual's specs and links. Its commands are run beside the tests of each command."""

import re
from pathlib import Path

import pytest

import corrrisk
from corrrisk.spec.load import load_spec

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/spec.md", "docs/models.md"])
def test_the_example_specs_run(page, tmp_path):
    text = re.findall(r"```yaml\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[0]
    (tmp_path / "spec.yaml").write_text(text)
    overrides = [f"data.path={ROOT / 'data' / 'dow15.csv.gz'}", "backtest.end=2008-09-05"]
    results = corrrisk.backtest(tmp_path / "spec.yaml", overrides=overrides, jobs=1)
    assert results.forecasts["var"].between(0.005, 0.1).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_main_job_runs_with_every_model():
    spec = ROOT / "configs" / "djia.yaml"
    overrides = ["backtest.start=2008-10-01", "backtest.end=2008-10-07"]
    results = corrrisk.backtest(spec, overrides=overrides, jobs=1)
    assert len(results.models) >= 6
    assert results.forecasts["var"].between(0.01, 0.2).all()


@pytest.mark.parametrize("period", ["tranquil", "volatile"])
def test_the_thesis_specs_hold_twenty_models(period):
    assert len(load_spec(ROOT / "configs" / f"thesis-{period}.yaml").models) == 20
