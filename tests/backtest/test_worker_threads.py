"""Workers keep linear algebra to one thread, however their processes were started."""

import os
import subprocess
import sys

# Under "spawn", which other libraries choose for the whole process, loky drops its thread limits.
SCRIPT = """
from joblib.externals.loky.backend.context import set_start_method
from threadpoolctl import threadpool_info
from corrrisk.backtest.workers import in_parallel

set_start_method("spawn", force=True)
most = lambda _: max(pool["num_threads"] for pool in threadpool_info())
print(*(threads for _, threads in in_parallel(most, range(2), 2)))
"""


def test_spawned_workers_use_one_thread():
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
    assert printed.split() == ["1", "1"]
