import numpy as np
import pandas as pd
import pytest

from corrrisk.data.panel import load_panel
from corrrisk.data.settings import DataSettings


def _candles(stamps, seed=0):
    """A random walk in whole cents, so that returns have ties and zeros."""
    random = np.random.default_rng(seed)
    close = 50 + np.cumsum(random.integers(-4, 5, len(stamps))) / 100
    opening = close + random.integers(-3, 4, len(stamps)) / 100
    columns = {
        "datetime": stamps,
        "open": opening,
        "high": np.maximum(opening, close) + random.integers(0, 3, len(stamps)) / 100,
        "low": np.minimum(opening, close) - random.integers(0, 3, len(stamps)) / 100,
        "close": close,
        "volume": random.integers(1, 900, len(stamps)),
        "tickvol": random.integers(1, 50, len(stamps)),
    }
    return pd.DataFrame(columns).round(dict.fromkeys(("open", "high", "low", "close"), 2))


@pytest.fixture
def candles():
    return _candles


@pytest.fixture
def stock():
    """Bars from 09:30 to 16:00 on weekdays."""

    def stock(seed=0, days=25, minutes=30, first="2024-01-08"):
        times = pd.to_timedelta(np.arange(570, 960, minutes), unit="min")
        stamps = pd.bdate_range(first, periods=days).to_numpy()[:, None] + times.to_numpy()
        return _candles(stamps.ravel(), seed)

    return stock


@pytest.fixture
def load(tmp_path):
    """The panel of a folder with a file for each frame."""

    def load(frames, work=None, **keys):
        folder = tmp_path / "bars"
        folder.mkdir(exist_ok=True)
        for old in folder.iterdir():
            old.unlink()
        for name, frame in frames.items():
            frame.to_csv(folder / f"{name}.csv", index=False)
        return load_panel(DataSettings(path=folder, kind="bars", **keys), "log", work=work)

    return load


@pytest.fixture
def assert_same():
    """To the bit, on the days that the first panel has."""

    def assert_same(one, other):
        days = len(one.dates)
        assert one.dates.equals(other.dates[:days])
        np.testing.assert_array_equal(one.returns, other.returns[:days])
        for name in ("assets", "pairs", "overnight"):
            ours, theirs = getattr(one.measures, name), getattr(other.measures, name)
            np.testing.assert_array_equal(ours, theirs[:days])
        np.testing.assert_array_equal(one.bars.day(days - 1), other.bars.day(days - 1))

    return assert_same


@pytest.fixture
def found():
    def found(panel, kind):
        return [(f.asset, f.date, f.detail) for f in panel.findings if f.kind.name == kind]

    return found
