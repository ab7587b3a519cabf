"""How far the seed moves a forest's breach counts: the table of docs/thesis.md.

    python -m tests.benchmarks.thesis_seeds [--model NAME] [--period PERIOD] [--seeds N]

A model of the thesis specs runs with the seeds from 1 to N, in one process. The data and the
published counts come from CORRRISK_REFERENCE_DIR.
"""

import argparse
import os
from pathlib import Path

import pandas as pd
import yaml

import corrrisk

CONFIGS = Path(__file__).parents[2] / "configs"
LEVELS = [0.95, 0.975, 0.99]


def breaches(returns, period, model, seed):
    """One count for each level."""
    spec = yaml.safe_load((CONFIGS / f"thesis-{period}.yaml").read_text())
    spec["models"] = [entry for entry in spec["models"] if entry["name"] == model]
    spec |= {"seed": seed, "evaluation": {"simulations": 99}}
    summary = corrrisk.backtest(spec, returns, jobs=1).summary
    return summary.set_index("level").loc[LEVELS, "breaches"].to_numpy()


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(model, period, seeds):
    folder = Path(os.environ["CORRRISK_REFERENCE_DIR"])
    returns = pd.read_csv(folder / "data" / "dji30ret.csv.gz", index_col=0, parse_dates=True)
    thesis = pd.read_csv(folder / "reference" / "thesis_breaches.csv")
    thesis = thesis.set_index([thesis["model"] + "-" + thesis["volatility"], "period"]).iloc[:, 2:]
    published = thesis.loc[model, period]
    print(f"| Seed | 95% | 97.5% | 99% | Largest gap |\n{'|---' * 5}|")
    for seed in range(1, seeds + 1):
        ours = breaches(returns, period, model, seed)
        print_row(seed, *ours, abs(ours - published.to_numpy()).max())
    print_row("Thesis", *published, "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="rf10-pearson-garch")
    parser.add_argument("--period", default="volatile", choices=["tranquil", "volatile"])
    parser.add_argument("--seeds", default=10, type=int)
    main(**vars(parser.parse_args()))
