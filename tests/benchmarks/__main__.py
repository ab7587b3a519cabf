"""`make bench`: each piece of work beside its peer, in one run, in CPU time on one core."""

import os
import sys
from pathlib import Path

import pandas as pd

from tests.benchmarks import copula, dcc, learners, rerun

# Name, what one unit is and who the peer is, the least speed-up wanted, the measurement.
BENCHMARKS = [
    ("dcc", "30-stock DCC-GARCH refit, whole command; scivol", 15, dcc.whole_command),
    ("forest", "tree for 435 correlations; scikit-learn", 100, learners.forest),
    ("copula", "day of t-copula VaR, 30 assets, skew-t; scipy.stats", 20, copula.one_day),
    ("knn", "daily kNN forecast; scikit-learn", None, learners.knn),
    ("kendall", "Kendall matrix; a scipy loop", None, learners.kendall),
]


def main(names):
    folder = os.environ.get("CORRRISK_REFERENCE_DIR")
    if not folder:
        sys.exit("The benchmarks need dji30ret: set CORRRISK_REFERENCE_DIR (see docs/testing.md).")
    returns = pd.read_csv(Path(folder) / "data" / "dji30ret.csv.gz", index_col=0).to_numpy()
    for name, work, target, measure in BENCHMARKS:
        if not names or name in names:
            ours, theirs = measure(returns)
            ratio = theirs / ours
            verdict = (
                f", target {target}: {'met' if ratio >= target else 'MISSED'}" if target else ""
            )
            print(
                f"{work}: {ours * 1e3:.4g} ms against {theirs * 1e3:.4g} ms, {ratio:.0f}x{verdict}"
            )
    if not names or "rerun" in names:
        rerun.main()


main(sys.argv[1:])
