"""How well the work uses the machine: its cores, and one core's arithmetic."""

import subprocess
import sys
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
from threadpoolctl import threadpool_limits

import corrrisk
from corrrisk.dependence.dcc_likelihood import DccLikelihood
from corrrisk.marginals import garch_newton

ROWS = 3236
MAIN_JOB = Path(__file__).parents[2] / "configs" / "djia.yaml"
GARCH_OPERATIONS = 26 + 26 + 48
"""Per day: the pass that finds each lane's start, the recursion again, and the sums."""


def _seconds(call, times):
    call()
    began = process_time()
    for _ in range(times):
        call()
    return (process_time() - began) / times


def arithmetic(returns):
    """The peak is that of BLAS on a large matrix product, in double precision."""
    one, other = np.ones((2, 2000, 2000))
    with threadpool_limits(1):
        peak = 2 * len(one) ** 3 / _seconds(lambda: one @ other, 3)
    z, assets = returns[:ROWS] / returns[:ROWS].std(axis=0), returns.shape[1]
    dcc, point = DccLikelihood(z, np.cov(z.T), None, False), np.array([0.003, 0.99])
    # A factorisation, an inverse and their product; then 24 operations for each entry of Q.
    dcc_rate = ROWS * (assets**3 + 12 * assets**2) / _seconds(lambda: dcc.objective(point), 50)
    sample, point = garch_newton._in_lanes(z[:, 0].copy()), np.array([0.02, 0.05, 0.93, 0.05])
    arguments = sample, (None, True), point, np.empty(4), np.empty((4, 4))
    garch_rate = (
        ROWS * GARCH_OPERATIONS / _seconds(lambda: garch_newton._evaluate(*arguments), 5000)
    )
    print(f"One core's peak: {peak / 1e9:.0f} GFLOP/s")
    for name, rate in {"DCC likelihood": dcc_rate, "GJR likelihood": garch_rate}.items():
        print(f"{name}: {rate / 1e9:.1f} GFLOP/s, {rate / peak:.0%} of the peak")


def cores(_):
    """The main job's forecasting, with the workers' start-up, on one core and on two."""
    corrrisk.backtest(MAIN_JOB, overrides=["backtest.end=2006-03-31"], jobs=1)
    one, two = (
        corrrisk.backtest(MAIN_JOB, jobs=jobs).run["timings"]["backtest_seconds"] for jobs in (1, 2)
    )
    print(f"Main job: {one:.1f} s on one core, {two:.1f} s on two, {one / two:.2f}x, target 1.8")


def waiting(_):
    began = perf_counter()
    subprocess.run([sys.executable, "-m", "corrrisk", "--help"], capture_output=True, check=True)
    print(f"--help: {perf_counter() - began:.2f} s, target about 0.3")
