import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from corrrisk.backtest.engine import run_backtest
from corrrisk.backtest.progress import Silent
from corrrisk.data.panel import Panel
from corrrisk.spec.schema import Spec

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
threadpool_limits(1)

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def reference_dir():
    folder = os.environ.get("CORRRISK_REFERENCE_DIR")
    if not folder:
        pytest.skip("CORRRISK_REFERENCE_DIR is not set; see docs/testing.md")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(reference_dir):
    """Reads one of the JSON files of numbers from R, by its stem."""
    return lambda stem: json.loads((reference_dir / "reference" / f"{stem}.json").read_text())


@pytest.fixture(scope="session")
def dji30(reference_dir):
    """rugarch's 30 Dow stocks, as decimal log returns."""
    return pd.read_csv(reference_dir / "data" / "dji30ret.csv.gz", index_col=0, parse_dates=True)


@pytest.fixture(scope="session")
def dow_prices():
    return pd.read_csv(ROOT / "data" / "dow15.csv.gz", index_col=0, parse_dates=True)


@pytest.fixture(scope="session")
def dow_returns(dow_prices):
    """The sample data as decimal log returns."""
    return np.log(dow_prices).diff().iloc[1:]


@pytest.fixture(scope="session")
def as_panel():
    """Makes a panel of a frame of returns, in which NaN is a missing value."""

    def as_panel(frame):
        frame = frame.sort_index(axis=1)
        returns = np.ascontiguousarray(frame.fillna(0).to_numpy())
        return Panel(frame.index, tuple(frame.columns), returns, missing=frame.isna().to_numpy())

    return as_panel


@pytest.fixture(scope="session")
def run(as_panel):
    """Runs the engine alone on a frame of returns, with spec sections as keywords."""

    def run(frame, jobs=1, store=None, **sections):
        return run_backtest(Spec.model_validate(sections), as_panel(frame), jobs, Silent(), store)

    return run
