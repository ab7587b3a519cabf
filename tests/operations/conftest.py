import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from corrrisk.cli.app import app

SPEC = """\
data: {path: prices.csv}
backtest: {window: 250}
method: historical
risk: {levels: [0.95]}
evaluation: {simulations: 99}
"""


@pytest.fixture
def project(tmp_path, monkeypatch, dow_prices):
    """A working directory with `spec.yaml`, whose data has 60 days to forecast."""
    if sys.platform != "linux":
        pytest.skip("these tests watch Linux's processes")
    monkeypatch.chdir(tmp_path)
    dow_prices[["JPM", "KO"]].iloc[:311].to_csv("prices.csv")
    Path("spec.yaml").write_text(SPEC)
    return tmp_path


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing is most of a small run's time."""
    monkeypatch.setattr("corrrisk.report.plots.draw_plots", lambda _: {})
    monkeypatch.setattr("corrrisk.report.document.report_html", lambda *_: "report")


@pytest.fixture(scope="session")
def invoke():
    return lambda *arguments: CliRunner().invoke(app, list(arguments))


@pytest.fixture(scope="session")
def visible():
    """The bytes of each file in a folder, other than corrrisk's private ones."""

    def visible(folder):
        names = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
        return {str(n): (folder / n).read_bytes() for n in names if n.parts[0] != ".corrrisk"}

    return visible
