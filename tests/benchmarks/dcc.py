"""A daily-refit DCC-GARCH backtest, as a user runs it, against scivol's rolling fit."""

import tempfile
from pathlib import Path
from time import process_time

import pandas as pd
from threadpoolctl import threadpool_limits

from tests.benchmarks.cost import command_cost

ROWS, DAYS, PEER_DAYS = 3236, 500, 8
SPEC = f"""
data: {{path: returns.csv, kind: log_returns}}
portfolio: {{returns: log}}
backtest: {{window: {ROWS}}}
marginal: {{mean: constant}}
"""


def whole_command(returns):
    """Seconds per refit. Ours include start-up, reading, tests and plots, but no compiling."""
    frame = pd.DataFrame(returns[: ROWS + DAYS], pd.bdate_range("1987", periods=ROWS + DAYS))
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder) / "dcc.yaml"
        spec.write_text(SPEC)
        frame.add_prefix("S").to_csv(spec.with_name("returns.csv"), index_label="date")
        command_cost(spec, "--set", f"backtest.end={frame.index[ROWS + 1].date()}")
        seconds, memory = command_cost(spec)
    print(f"Peak memory of the DCC command: {memory:.0f} MiB, limit 1024")
    return seconds / DAYS, _scivol(returns)


def _scivol(returns):
    """Seconds per warm refit: its first, cold fit is taken out, and it gives no standard errors."""
    import scivol

    def seconds(days):
        start = process_time()
        scivol.DCC(1, 1).fit_rolling(
            100 * returns[: ROWS + days], window=ROWS, n_jobs=1, compute_se=False
        )
        return process_time() - start

    with threadpool_limits(1):
        cold = seconds(0)
        return (seconds(PEER_DAYS) - cold) / PEER_DAYS
