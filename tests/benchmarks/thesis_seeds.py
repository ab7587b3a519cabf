"""How far the seed moves the forests' breach counts: the table of docs/thesis.md.

    python -m tests.benchmarks.thesis_seeds [MODEL=SEEDS ...]

Each model of the two thesis specs that is named runs with the seeds from 1 to SEEDS, in one
process. The data and the published counts come from CORRRISK_REFERENCE_DIR.
"""

import os
import sys
import time
from pathlib import Path

import pandas as pd
import yaml

import corrrisk

CONFIGS = Path(__file__).parents[2] / "configs"
PERIODS = {"tranquil": "1994-95", "volatile": "2000-01"}
LEVELS = [0.95, 0.975, 0.99]
SEEDS = {"rf10-pearson-garch": 10, "rf10-kendall-garch": 10, "rf100-pearson-garch": 4}
CLOSE = 4
"""The specs' own seed brings every count this close to the thesis."""


def breaches(returns, period, models, seed):
    """A row for each model, and a column for each level."""
    spec = yaml.safe_load((CONFIGS / f"thesis-{period}.yaml").read_text())
    spec["models"] = [model for model in spec["models"] if model["name"] in models]
    spec |= {"seed": seed, "evaluation": {"simulations": 99}}
    summary = corrrisk.backtest(spec, returns, jobs=1).summary
    counts = summary.pivot(index="model", columns="level", values="breaches")[LEVELS]
    for model, row in counts.iterrows():
        print(period, model, f"seed {seed}:", *row, file=sys.stderr, flush=True)
    return counts


def table_row(model, period, ours, published):
    """`ours` has a row for each seed."""
    ranges = " / ".join(f"{ours[level].min()}-{ours[level].max()}" for level in LEVELS)
    means = " / ".join(f"{mean:.1f}" for mean in ours.mean())
    gaps = (ours - published).abs().max(axis=1)
    cells = [model, PERIODS[period], len(ours), ranges, means, " / ".join(map(str, published))]
    return "| " + " | ".join(map(str, [*cells, (gaps <= CLOSE).sum(), gaps.max()])) + " |"


def main(seeds):
    folder = Path(os.environ["CORRRISK_REFERENCE_DIR"])
    returns = pd.read_csv(folder / "data" / "dji30ret.csv.gz", index_col=0, parse_dates=True)
    thesis = pd.read_csv(folder / "reference" / "thesis_breaches.csv")
    thesis = thesis.set_index([thesis["model"] + "-" + thesis["volatility"], "period"]).iloc[:, 2:]
    runs = {period: [] for period in PERIODS}
    for seed in range(1, max(seeds.values()) + 1):
        models = [model for model, last in seeds.items() if seed <= last]
        for period, found in runs.items():
            found.append(breaches(returns, period, models, seed))
    print(
        "| Model | Period | Seeds | Range | Mean | Thesis "
        f"| Seeds within {CLOSE} | Largest gap |\n" + "|---" * 8 + "|"
    )
    for model in seeds:
        for period, found in runs.items():
            ours = pd.concat(found).loc[[model]]
            print(table_row(model, period, ours, thesis.loc[model, period].to_numpy()))
    print(f"\n{time.process_time() / 60:.0f} minutes of CPU")


if __name__ == "__main__":
    named = (argument.split("=") for argument in sys.argv[1:])
    main({model: int(count) for model, count in named} or SEEDS)
