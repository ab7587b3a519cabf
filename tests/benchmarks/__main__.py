"""`make bench`: each piece of work beside its peer, in one run, in CPU time on one core."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tests.benchmarks import bars, composite, copula, dcc, garch, learners, machine, rerun, scale

# Other work on a shared machine only ever adds time, so each side keeps its best round.
ROUNDS = 3
# Name: what one unit is and who the peer is, the least speed-up wanted, the measurement.
RATIOS = {
    "dcc": ("30-stock DCC-GARCH refit, whole command; scivol", 40, dcc.whole_command),
    "garch": ("GARCH-normal refit; scivol", 30, garch.normal),
    "gjr": ("GJR skew-t refit; arch", 40, garch.skewed),
    "forest": ("tree for 435 correlations; scikit-learn", 400, learners.forest),
    "knn": ("daily kNN forecast; scikit-learn", 20, learners.knn),
    "knn-table": ("the same, both handed the table", 20, learners.knn_on_a_table),
    "kendall": ("rolling Kendall matrix; a scipy loop", 300, learners.kendall),
    "composite": ("composite DCC refit, 30 stocks; multigarch", 20, composite.thirty),
    "composite-471": ("composite DCC refit, 471 stocks; multigarch", 20, composite.five_hundred),
    "composite-linear": ("the same with `target: linear`", 20, composite.five_hundred_linear),
    "copula": ("day of t-copula VaR, 30 assets, skew-t; scipy.stats", 20, copula.one_day),
}
# These print their own lines.
OTHERS = {
    "waiting": machine.waiting,
    "arithmetic": machine.arithmetic,
    "cores": machine.cores,
    "rerun": lambda _: rerun.main(),
    "bars": lambda _: bars.main(),
    "scale": lambda _: scale.main(),
}


def main(names):
    if not (folder := os.environ.get("CORRRISK_REFERENCE_DIR")):
        sys.exit("The benchmarks need dji30ret: set CORRRISK_REFERENCE_DIR (see docs/testing.md).")
    if set(names) - {*RATIOS, *OTHERS}:
        sys.exit(f"Choose from {', '.join([*RATIOS, *OTHERS])}.")
    returns = pd.read_csv(Path(folder) / "data" / "dji30ret.csv.gz", index_col=0).to_numpy()
    for name in names or [*RATIOS, *OTHERS]:
        if name in OTHERS:
            OTHERS[name](returns)
            continue
        work, target, measure = RATIOS[name]
        with threadpool_limits(1):
            ours, theirs = np.min([measure(returns) for _ in range(ROUNDS)], axis=0)
        ratio = theirs / ours
        verdict = f"{ratio:.0f}x, target {target}: {'met' if ratio >= target else 'MISSED'}"
        print(f"{work}: {ours * 1e3:.4g} ms against {theirs * 1e3:.4g} ms, {verdict}", flush=True)


main(sys.argv[1:])
