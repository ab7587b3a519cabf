"""A kernel gives the same bits whether it was just compiled or comes from the cache."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import corrrisk

ROOT = Path(__file__).parents[2]
RUN = """
import sys
import pandas as pd
import corrrisk
from tests.backtest.test_common import MODELS

file, *names = sys.argv[1:]
prices = pd.read_csv("data/dow15.csv.gz", index_col=0, parse_dates=True)
prices = prices.loc["2007-06":, ["GE", "JPM", "KO"]].iloc[:400]
models = [{"name": name, **MODELS[name]} for name in names or MODELS]
spec = {"backtest": {"window": 300}, "models": models}
corrrisk.backtest(spec, prices, jobs=1).forecasts.to_pickle(file)
"""


@pytest.mark.parametrize("names", [["dcc"], pytest.param([], marks=pytest.mark.slow, id="all")])
def test_the_run_that_compiles_equals_the_next(tmp_path, names):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    files = [tmp_path / "first", tmp_path / "second"]
    for file in files:
        command = [sys.executable, "-c", RUN, file, *names]
        subprocess.run(command, cwd=ROOT, env=environment, check=True)
    assert list((tmp_path / "cache").rglob("*.nbc"))
    pd.testing.assert_frame_equal(*map(pd.read_pickle, files), check_exact=True)


def _copied_sums(source):
    """The kernels that hold reordered sums, and would also be copied into a caller."""
    kinds, used = {}, {}
    for node in ast.parse(source).body:
        kind = "".join(map(ast.unparse, getattr(node, "decorator_list", [])))
        if kind.startswith("jit"):
            kinds[node.name] = kind
            used[node.name] = {name.id for name in ast.walk(node) if isinstance(name, ast.Name)}

    def holds_sums(name):
        return "sums" in kinds[name] or any(map(holds_sums, used[name] & kinds.keys()))

    called = set().union(*used.values()) & kinds.keys()
    return {name for name in called if "inline" not in kinds[name] and holds_sums(name)}


def test_reordered_sums_are_compiled_once():
    chain = "@jit_inline_sums\ndef a(): ...\n@jit\ndef b(): a()\n@jit\ndef c(): b()"
    assert _copied_sums(chain) == {"b"}
    for file in Path(corrrisk.__file__).parent.rglob("*.py"):
        assert not _copied_sums(file.read_text(encoding="utf-8")), file


def python(code, **env):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | env, capture_output=True, text=True
    )


KERNEL = """
import numpy as np
from corrrisk.marginals.volatility.garch import garch_variances as kernel
print(kernel(1.0, 0.5, 0.5, 0.0, np.ones(1), 1.0)[-1], len(kernel.stats.cache_hits))
"""


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path, pattern):
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(KERNEL, **env).stdout == "1.5 0\n"
    next(tmp_path.rglob(pattern)).write_bytes(b"")
    assert [python(KERNEL, **env).stdout for _ in range(2)] == ["1.5 0\n", "1.5 1\n"]


def test_disabled_compilation_is_refused_by_name():
    code = "from corrrisk.cli.app import app; app(['validate', 'spec.yaml'])"
    ended = python(code, NUMBA_DISABLE_JIT="1")
    assert ended.returncode == 2 and ended.stderr.startswith("Error: NUMBA_DISABLE_JIT is set")


def test_a_signal_within_a_callback_of_the_compiler_still_ends_the_run():
    code = """
import signal, time
from llvmlite.binding.executionengine import ExecutionEngine
from corrrisk.cli.outcome import reporting_errors, unwind_on_sigterm
find = ExecutionEngine._find_module_ptr
ExecutionEngine._find_module_ptr = lambda *given: [signal.raise_signal(15), find(*given)][1]
unwind_on_sigterm()
try:
    with reporting_errors():
        import numba
        numba.njit(lambda: 1)()
        time.sleep(20)
except Exception as ending:
    ExecutionEngine._find_module_ptr = find
    signal.signal(15, signal.SIG_IGN)
    print(ending.exit_code)
"""
    ended = python(code)
    assert (ended.stdout, ended.stderr) == ("143\n", "Terminated.\n")
