"""The breach counts of the thesis's tables 4.2 and 4.3, with everything refitted daily."""

from pathlib import Path

import pandas as pd
import pytest

import corrrisk

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.mark.slow
@pytest.mark.parametrize("period", ["tranquil", "volatile"])
def test_breach_counts_are_close_to_the_thesis(reference_dir, dji30, period):
    summary = corrrisk.backtest(CONFIGS / f"thesis-{period}.yaml", data=dji30).summary
    ours = summary.pivot(index="model", columns="level", values="breaches")
    table = pd.read_csv(reference_dir / "reference" / "thesis_breaches.csv")
    table = table[table["period"] == period]
    theirs = table.set_index(table["model"] + "-" + table["volatility"]).iloc[:, 3:]
    gaps = abs(ours.loc[theirs.index] - theirs.to_numpy()).max(axis=1)
    assert len(gaps) == 20
    assert {name: gap for name, gap in gaps.items() if gap > (6 if "rf" in name else 4)} == {}
