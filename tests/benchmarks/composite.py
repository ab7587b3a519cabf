"""A daily refit of composite-likelihood DCC, marginals included, against multigarch."""

import os
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

from corrrisk.backtest.block import run_together
from corrrisk.backtest.plan import make_plan
from corrrisk.data.panel import Panel
from corrrisk.spec.schema import Spec


def thirty(returns):
    return _both(returns, rows=3236, days=50, peer_days=3)


def five_hundred(_, target=None):
    file = Path(os.environ["CORRRISK_REFERENCE_DIR"], "data", "sp500_2015_2020.csv.gz")
    returns = np.log(pd.read_csv(file, index_col=0)).diff().to_numpy()[1:]
    return _both(returns, rows=1000, days=50, peer_days=1, target=target)


def five_hundred_linear(returns):
    """With the shrinkage that needs no eigenvectors. multigarch does not shrink at all."""
    return five_hundred(returns, "linear")


def _both(returns, rows, days, peer_days, target=None):
    import multigarch

    returns = np.ascontiguousarray(returns[: rows + days])
    names = tuple(f"{number:03}" for number in range(returns.shape[1]))
    panel = Panel(pd.bdate_range("2000", periods=len(returns)), names, returns)
    correlation = {"type": "dcc", "estimator": "composite", "target": target}
    spec = Spec(backtest={"window": rows}, correlation=correlation)
    (block,) = make_plan(spec, panel).blocks
    run_together([block.first_day()])
    ours = run_together([block])[0].cpu_seconds / days

    def refit(window):
        multigarch.DCC(n_jobs=1, low_memory=True, method="cl").fit(100 * window).forecast(1)

    refit(returns[:300, :3])
    began = process_time()
    for day in range(peer_days):
        refit(returns[day : day + rows])
    return ours, (process_time() - began) / peer_days
