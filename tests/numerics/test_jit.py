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
