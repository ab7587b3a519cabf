import tracemalloc

import numpy as np
import pandas as pd
import pytest

from corrrisk import backtest
from corrrisk.backtest import engine, memory
from corrrisk.backtest.memory import Limit, cgroup_limits
from corrrisk.data.history import History
from corrrisk.dependence import knn
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.dcc import AsymmetricDcc, Dcc
from corrrisk.dependence.forward import Forward
from corrrisk.dependence.knn import Knn
from corrrisk.errors import InputError
from corrrisk.marginals.margins import Margins

GIB = 2**30


class ReachedError(Exception):
    """In place of the fitting, with the number of workers that it was given."""


@pytest.fixture
def attempt(run, monkeypatch):
    def stop(blocks, jobs, progress):
        raise ReachedError(jobs)

    def attempt(gib, days=2, **sections):
        monkeypatch.setattr(memory, "limits", lambda: [Limit(gib * GIB, "this machine has")])
        monkeypatch.setattr(engine, "run_blocks", stop)
        returns = np.random.default_rng(0).normal(0, 0.01, (500 + days, 400))
        frame = pd.DataFrame(returns, pd.bdate_range("2001", periods=500 + days)).add_prefix("S")
        run(frame, backtest={"window": 500}, **sections)

    return attempt


@pytest.mark.parametrize(
    ("correlation", "cure"),
    [
        ("random_forest", "correlation: knn"),
        ({"type": "sklearn", "estimator": "Ridge"}, "correlation: knn"),
        ("forward", "correlation: knn"),
    ],
)
def test_a_run_that_cannot_fit_is_refused_before_fitting(attempt, correlation, cure):
    with pytest.raises(InputError, match=rf"needs about .* GiB .* has 1\.0 GiB.*give it {cure}"):
        attempt(1, correlation=correlation)


def test_reading_past_correlations_counts_only_where_they_are_held(attempt):
    with pytest.raises(ReachedError):
        attempt(1, correlation="knn", method="filtered_historical")
    with pytest.raises(ReachedError):
        attempt(2.5, correlation="forward")
    with pytest.raises(InputError, match="a method that reads no past correlations"):
        attempt(2.5, correlation="forward", method="filtered_historical")


def test_the_parameters_of_a_long_run_count_too(attempt):
    with pytest.raises(InputError, match=r"needs about 1\.\d GiB.*raise backtest.refit_every"):
        attempt(1, days=5000, correlation="constant")
    with pytest.raises(ReachedError):
        attempt(
            1, days=5000, models=[{"name": "weekly", "correlation": "constant", "refit_every": 5}]
        )
    with pytest.raises(ReachedError):
        attempt(1, days=5000, factors={"type": "pca", "components": 20})


@pytest.fixture
def short_of_memory(monkeypatch):
    monkeypatch.setattr(memory, "limits", lambda: [Limit(0.5 * GIB, "this machine has")])
    monkeypatch.setattr(memory.joblib, "cpu_count", lambda: 8)


def test_fewer_workers_are_used_by_default_but_never_against_jobs(short_of_memory, dow_returns):
    spec = {"data": {"kind": "log_returns"}, "backtest": {"window": 250}, "method": "historical"}
    frame = dow_returns.iloc[:360, :2]
    with pytest.raises(InputError, match=r"--jobs: 2 workers need about 0\.9 GiB.*--jobs 1"):
        backtest(spec, frame, jobs=2)
    assert any(
        "3 workers need" in text and "uses 1" in text for text in backtest(spec, frame).warnings
    )


def test_a_limit_on_each_process_does_not_add_up_the_workers():
    each = Limit(GIB, "", shared=False)
    assert each.demand(1e8, 8) == each.demand(1e8, 1) < Limit(GIB, "").demand(1e8, 2)


def test_cgroup_limits_are_read_in_both_versions_and_from_parents(tmp_path):
    files = {
        "self": "3:cpu:/a\n2:memory:/old\n0::/a/b\n",
        "memory/old/memory.limit_in_bytes": "300\n",
        "a/b/memory.max": "max\n",
        "a/memory.max": "200\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cgroup_limits(tmp_path / "self", tmp_path) == [300, 200]
    assert cgroup_limits(tmp_path / "absent", tmp_path) == []


@pytest.mark.parametrize("past", [False, True])
@pytest.mark.parametrize(
    ("model", "assets"),
    [(Knn(), 60), (Knn(lookback=5, neighbors=5), 60), (Forward(dcc=Dcc(a=0.01, b=0.9)), 50)],
)
def test_a_stated_need_is_near_the_measured_peak(model, assets, past, monkeypatch):
    monkeypatch.setattr(knn, "_SMALL_TABLE", 0)
    rows = 400
    z, names = (
        np.random.default_rng(0).normal(size=(rows + 3, assets)),
        tuple(map(str, range(assets))),
    )

    def days(count):
        memo, fit = {}, None
        for day in range(count):
            window = z[day : day + rows]
            margins = Margins(window, 0 * z[: rows + 1], np.ones((rows + 1, assets)))
            evidence = Evidence(History(window, names, day, memo), margins)
            fit = model.fit(evidence, fit, 0)
            fit.forecast(evidence)
            if past:
                sum(1 for _ in getattr(fit, "pieces", fit.path)(evidence))

    days(1)  # Compiles.
    tracemalloc.start()
    days(2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    stated = model.footprint(rows, assets)
    stated += model.path_footprint(rows, assets) if past else type(stated)()
    assert 2 / 3 < stated.peak / peak < 3 / 2


def test_only_a_full_likelihood_of_many_assets_is_doubted():
    for model in (Dcc(), AsymmetricDcc(), Forward()):
        assert "estimator: composite" in model.doubts(300)[0]
    assert (
        not Dcc().doubts(30)
        + Dcc(estimator="composite").doubts(300)
        + Dcc(a=0.01, b=0.9).doubts(300)
    )
