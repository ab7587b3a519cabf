"""One more day on a 2,000-day DCC backtest.

The new day is the last of its block, which is the worst case: the whole block is computed again.
"""

import json
import tempfile
from pathlib import Path

import pandas as pd

import corrrisk
from corrrisk.backtest.plan import BLOCK_DAYS
from tests.benchmarks.cost import command_cost

WINDOW, DAYS, TARGET = 1000, 2000, 0.1
PRICES = Path(__file__).parents[2] / "data" / "dow15.csv.gz"
SPEC = f"data: {{path: prices.csv}}\nbacktest: {{window: {WINDOW}}}\ncorrelation: dcc\n"


def _run(folder, prices, days, *options):
    """The CPU seconds of the whole command and of its fitting, and the days computed."""
    folder.mkdir(exist_ok=True)
    (folder / "dcc.yaml").write_text(SPEC)
    prices.iloc[: 1 + WINDOW + days].to_csv(folder / "prices.csv")
    whole, _ = command_cost(folder / "dcc.yaml", *options)
    record = json.loads((folder / "results" / "run.json").read_text())
    return whole, record["timings"]["fitting_seconds"], record["work"]["computed"]


def main(days=DAYS):
    assert days % BLOCK_DAYS == 0
    prices = pd.read_csv(PRICES, index_col=0)
    with tempfile.TemporaryDirectory() as name:
        nightly, clean = Path(name, "nightly"), Path(name, "clean")
        _run(clean, prices, 2)  # Compiles the kernels.
        first = _run(nightly, prices, days - 1)
        again = _run(nightly, prices, days)
        _run(clean, prices, days, "--fresh")
        same = corrrisk.compare(clean / "results", nightly / "results", tolerance=0)
    assert not same.changes, same
    for label, (whole, fitting, computed) in {"First run": first, "One more day": again}.items():
        print(f"{label}: {computed:,} days, fitting {fitting:.2f} s, whole command {whole:.2f} s")
    for label, seconds in {"fitting": again[1], "whole command": again[0]}.items():
        share = seconds / first[1]
        verdict = "met" if share < TARGET else "MISSED"
        print(
            f"Rerun's {label} over the first run's fitting: {share:.3f}, target {TARGET}: {verdict}"
        )
