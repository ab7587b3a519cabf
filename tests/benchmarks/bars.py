"""Intraday measures: daily Kendall matrices against a scipy loop, and memory at the paper's size.

`python -m tests.benchmarks.bars` runs both. The second writes 0.5 GB of temporary files.
"""

import tempfile
from itertools import combinations
from pathlib import Path
from time import process_time

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy import stats

from corrrisk.data.bars.association import Track, pair_features
from corrrisk.data.bars.raw import CLOSE, FIELDS, OPEN
from corrrisk.data.bars.simulated import simulate_bars
from corrrisk.data.measures import PAIR_FEATURES
from corrrisk.data.settings import SimulatedBars
from tests.benchmarks.cost import python_cost

ASSETS, BARS, DAYS, PEER_DAYS, YEARS = 29, 78, 250, 5, 14
TARGET_SPEED_UP, TARGET_GIBIBYTES = 50, 2

LOAD = """
import sys, time
from pathlib import Path
from corrrisk.data.panel import load_panel
from corrrisk.data.settings import DataSettings
start, folder = time.process_time(), Path(sys.argv[1])
load_panel(DataSettings(path=folder, kind="bars"), "simple", work=folder / "work")
print(time.process_time() - start)
"""


def kendall():
    """Seconds for a day's matrix. Ours include the pairs' five other measures, and aligning."""
    tracks, moves, firsts = [], [], np.arange(DAYS) * BARS
    for bars in simulate_bars(SimulatedBars(assets=ASSETS, days=DAYS)):
        opens, closes = np.log(bars.values[firsts, OPEN]), np.log(bars.values[:, CLOSE])
        tracks.append(Track(bars.instants, closes, np.c_[firsts, firsts + BARS], opens))
        moves.append(np.diff(np.c_[opens, closes.reshape(DAYS, BARS)]))
    pair_features(tracks[:2])
    start = process_time()
    ours = pair_features(tracks)[:, :, PAIR_FEATURES.index("kendall")]
    middle = process_time()
    theirs = [
        [stats.kendalltau(x[day], y[day]).statistic for x, y in combinations(moves, 2)]
        for day in range(PEER_DAYS)
    ]
    end = process_time()
    assert np.allclose(ours[:PEER_DAYS], theirs)
    return (middle - start) / DAYS, (end - middle) / PEER_DAYS


def memory(years=YEARS):
    with tempfile.TemporaryDirectory() as folder:
        for bars in simulate_bars(SimulatedBars(assets=ASSETS, days=252 * years)):
            columns = dict(zip(FIELDS, bars.values.round(4).T, strict=True))
            table = pa.table({"datetime": bars.clocks.astype("datetime64[s]"), **columns})
            csv.write_csv(table, Path(folder) / f"{bars.asset}.csv")
        for run in ("from the files", "from stored measures"):
            seconds, _, mebibytes = python_cost("-c", LOAD, folder)
            peak = mebibytes / 1024
            verdict = "met" if peak < TARGET_GIBIBYTES else "MISSED"
            print(
                f"{ASSETS} assets, {years} years of 5-minute bars, {run}: {seconds:.1f} s, "
                f"peak {peak:.2f} GiB, target {TARGET_GIBIBYTES}: {verdict}"
            )


def main():
    ours, theirs = kendall()
    verdict = "met" if theirs / ours >= TARGET_SPEED_UP else "MISSED"
    print(
        f"daily Kendall matrix, {ASSETS} assets; a scipy loop: {ours * 1e3:.4g} ms against "
        f"{theirs * 1e3:.4g} ms, {theirs / ours:.0f}x, target {TARGET_SPEED_UP}: {verdict}"
    )
    memory()


if __name__ == "__main__":
    main()
