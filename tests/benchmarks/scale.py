"""Hundreds of assets through the whole command, and how the cost grows with days and assets.

Run `python -m tests.benchmarks.scale [DAYS [MODEL ...]]`; DAYS may be `all`. Times include
start-up, reading, tests and plots, and cold fits, but no compiling.
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.benchmarks.cost import command_cost

ROWS, FEW_ASSETS, GROWTH, LIMIT_MIB = 1000, 47, 10, 2048
_COMPOSITE = "correlation: {type: dcc, estimator: composite}"
MODELS = {
    "composite": _COMPOSITE,
    "pca": "factors: pca",
    "go": "factors: go",
    "ica": "factors: ica",
    "filtered": f"{_COMPOSITE}, method: filtered_historical",
    "knn": "correlation: knn",
    "recommended": "preset: recommended",
}


def cost(prices, model, days):
    """CPU seconds and peak MiB for that many daily refits of a `models` entry."""
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder) / "scale.yaml"
        spec.write_text(
            "data: {path: prices.csv}\n"
            f"backtest: {{window: {ROWS}}}\n"
            f"models: [{{name: model, {model}}}]\n"
        )
        prices.iloc[: 1 + ROWS + days].to_csv(spec.with_name("prices.csv"))
        return command_cost(spec)


def _prices():
    folder = os.environ.get("CORRRISK_REFERENCE_DIR")
    if not folder:
        sys.exit("This benchmark needs sp500_2015_2020: set CORRRISK_REFERENCE_DIR.")
    return pd.read_csv(Path(folder) / "data" / "sp500_2015_2020.csv.gz", index_col=0)


def main(days="10", names=()):
    prices, growth = _prices(), days != "all"
    days = int(days) if growth else len(prices) - 1 - ROWS
    few, many = prices.iloc[:, :FEW_ASSETS], prices.iloc[:, : GROWTH * FEW_ASSETS]
    longer = min(GROWTH * days, len(prices) - 1 - ROWS)
    for name in names or MODELS:
        model = MODELS[name]
        cost(few, model, 2)  # Compiles.
        seconds, memory = cost(prices, model, days)
        print(
            f"{name}, {prices.shape[1]} assets, {days} days: {seconds / days:.3g} s a day, "
            f"{memory:.0f} MiB, limit {LIMIT_MIB}: {'met' if memory < LIMIT_MIB else 'MISSED'}",
            flush=True,
        )
        if growth:
            usual = cost(few, model, days)
            _compare(f"{days} to {longer} days", usual, cost(few, model, longer))
            _compare(f"{FEW_ASSETS} to {many.shape[1]} assets", usual, cost(many, model, days))


def _compare(change, before, after):
    print(
        f"  {change}: {before[0]:.3g} to {after[0]:.3g} s ({after[0] / before[0]:.1f}x), "
        f"{before[1]:.0f} to {after[1]:.0f} MiB",
        flush=True,
    )


if __name__ == "__main__":
    main(*sys.argv[1:2], names=sys.argv[2:])
