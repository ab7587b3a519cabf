"""Against a real scheduler and two worker processes, all on this machine's loopback address."""

import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import corrrisk
from corrrisk.backtest import cluster
from corrrisk.backtest.plan import make_plan
from corrrisk.backtest.progress import Silent
from corrrisk.spec.schema import Spec

distributed = pytest.importorskip("distributed")

LOOPBACK = "127.0.0.1"
SPEC = {
    "backtest": {"window": 300},
    "risk": {"levels": [0.99]},
    "models": [
        {"name": "dcc"},
        {"name": "forest", "correlation": {"type": "random_forest", "trees": 2}},
    ],
}


@pytest.fixture(scope="module")
def prices(dow_prices):
    return dow_prices.loc["2005":, ["GE", "JPM", "KO"]].iloc[:800]


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"

    def start(*arguments):
        common = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        command = [sys.executable, "-m", "dask", *arguments, *common, "--scheduler-file", file]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
        return subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_another_version_is_refused(started, prices, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with pytest.raises(corrrisk.InputError, match=f"has corrrisk {corrrisk.__version__}.*0.0.1"):
        corrrisk.backtest(SPEC, prices, jobs=started[0])


def test_the_forecasts_are_the_local_ones_even_if_a_worker_is_killed(started, prices):
    address, workers = started

    class Killing(Silent):
        def advance(self, done):
            workers[0].kill()

    local = corrrisk.backtest(SPEC, prices, jobs=1).forecasts
    for progress in (Silent(), Killing()):
        remote = corrrisk.backtest(SPEC, prices, jobs=address, progress=progress).forecasts
        pd.testing.assert_frame_equal(remote, local, check_exact=True)
    assert workers[0].wait(10) < 0


def test_an_unreachable_scheduler_gets_a_message(prices, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # Bound, but not listening.
        ours.bind((LOOPBACK, 0))
        with pytest.raises(corrrisk.InputError, match="cannot reach a Dask scheduler"):
            corrrisk.backtest(SPEC, prices, jobs=f"tcp://{LOOPBACK}:{ours.getsockname()[1]}")


def test_the_data_travels_once_however_many_blocks_overlap(as_panel, dow_returns):
    panel, packer = as_panel(dow_returns), cluster._Packer()
    blocks = make_plan(Spec(), panel).blocks
    payloads = [packer.pack([block]) for block in blocks]
    sent = sum(map(len, payloads)) + sum(array.nbytes for array in packer.arrays)
    assert sent < 4 * panel.returns.nbytes < sum(block.returns.nbytes for block in blocks) / 4
    (last,) = cluster._Unpacker(payloads[-1], packer.arrays).load()
    assert np.array_equal(last.returns, blocks[-1].returns)
