"""How well the work uses the machine: its cores, and one core's arithmetic."""

import subprocess
import sys
from pathlib import Path
from time import perf_counter, process_time

import numpy as np

import corrrisk
from corrrisk.dependence.dcc_likelihood import DccLikelihood
from corrrisk.marginals import garch_newton
from corrrisk.numerics.jit import jit
from corrrisk.numerics.lanes import DOUBLES, splat, total

ROWS = 3236
MAIN_JOB = Path(__file__).parents[2] / "configs" / "djia.yaml"
GARCH_OPERATIONS = 26 + 26 + 48
"""Per day: the pass that finds each lane's start, the recursion again, and the sums."""


@jit
def _multiply_add(rounds, x):
    """Twelve independent chains keep the processor's multiply-add units full."""
    a, b, c, d, e, f = (
        splat(x),
        splat(2 * x),
        splat(3 * x),
        splat(4 * x),
        splat(5 * x),
        splat(6 * x),
    )
    g, h, i, j, k, m = a + 7, b + 7, c + 7, d + 7, e + 7, f + 7
    for _ in range(rounds):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
        g, h, i, j, k, m = g * x + x, h * x + x, i * x + x, j * x + x, k * x + x, m * x + x
    return total(a + b + c + d + e + f + g + h + i + j + k + m)


def _seconds(call, times):
    call()
    began = process_time()
    for _ in range(times):
        call()
    return (process_time() - began) / times


def arithmetic(returns):
    peak = 2 * 12 * DOUBLES * 10**7 / _seconds(lambda: _multiply_add(10**7, 0.5), 5)
    z, assets = returns[:ROWS] / returns[:ROWS].std(axis=0), returns.shape[1]
    dcc, point = DccLikelihood(z, np.cov(z.T), None, False), np.array([0.003, 0.99])
    # A factorisation, an inverse and their product; then 24 operations for each entry of Q.
    dcc_rate = ROWS * (assets**3 + 12 * assets**2) / _seconds(lambda: dcc.objective(point), 50)
    sample, full = garch_newton._in_lanes(z[:, 0].copy()), np.array([0, 0.02, 0.05, 0.93, 0.05])
    arguments = sample, full, False, np.empty(5), np.empty((5, 5))
    garch_rate = (
        ROWS * GARCH_OPERATIONS / _seconds(lambda: garch_newton._likelihood(*arguments), 5000)
    )
    print(f"One core's peak: {peak / 1e9:.0f} GFLOP/s")
    for name, rate in {"DCC likelihood": dcc_rate, "GARCH likelihood": garch_rate}.items():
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
