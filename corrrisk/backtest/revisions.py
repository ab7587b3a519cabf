"""Noticing how tonight's data differs from the last run's, other than by new days."""

import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from corrrisk.backtest.plan import Plan
from corrrisk.data.panel import Panel
from corrrisk.numerics.arrays import Floats
from corrrisk.warning_codes import Coded

SAME_RETURN = 2.0**-33
"""Returns that differ by less are the same, as are those of prices that were all rescaled."""
_FILE = "returns.npz"
_MOST_NAMES = 5
_ROUNDED_SHARE, _ROUNDED_SIZE = 0.25, 0.25
"""Rescaled and rounded again: this share of the returns changed, none by this many deviations."""


@dataclass(frozen=True, eq=False)
class _Data:
    dates: NDArray[np.datetime64]
    assets: NDArray[np.str_]
    returns: Floats

    @staticmethod
    def of(panel: Panel) -> "_Data":
        days = panel.dates.to_numpy().astype("datetime64[D]")
        return _Data(days, np.array(panel.assets), panel.returns)


def revisions(folder: Path, panel: Panel, plan: Plan) -> tuple[str, ...]:
    """Warnings about how the panel differs from the remembered one."""
    now = _Data.of(panel)
    try:
        with (folder / _FILE).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            then = _Data(stored["dates"], stored["assets"], stored["returns"])
        return (*_ends(then, now, plan), *_changes(then, now))
    except FileNotFoundError:
        return ()
    except (OSError, EOFError, ValueError, LookupError, zipfile.BadZipFile, zlib.error):
        damaged = "The stored copy of the last run's data is damaged, so revisions go unnoticed."
        return (Coded(damaged, "machine"),)


def _ends(then: _Data, now: _Data, plan: Plan) -> Iterator[str]:
    if lost := int((then.dates > now.dates[-1]).sum()):
        yield Coded(
            f"The data is shorter than in the last run: it ends on {now.dates[-1]}, {lost:,} "
            f"row(s) before {then.dates[-1]}. Unless that is meant, fetch it again.",
            "shorter",
        )
    from_the_top = any(block.eve == str(now.dates[block.lead - 1]) for block in plan.blocks)
    if then.dates[0] < now.dates[0] <= then.dates[-1] and from_the_top:
        yield Coded(
            f"The data has lost its oldest rows, and now begins on {now.dates[0]} instead of "
            f"{then.dates[0]}. Refit days, expanding windows and what a blend learns count from "
            "there, so past forecasts may have changed. Keep the old rows, or set backtest.start "
            "so late that no model needs them.",
            "sliding",
        )


def _changes(then: _Data, now: _Data) -> Iterator[str]:
    shared, old, new = np.intersect1d(then.assets, now.assets, return_indices=True)
    both, old_rows, new_rows = np.intersect1d(then.dates, now.dates, return_indices=True)
    if not len(both):
        return
    returns = now.returns[np.ix_(new_rows, new)]
    gaps = np.abs(then.returns[np.ix_(old_rows, old)] - returns)
    changed = gaps > SAME_RETURN
    rounded = (changed.mean(axis=0) > _ROUNDED_SHARE) & (
        gaps.max(axis=0) < _ROUNDED_SIZE * returns.std(axis=0)
    )
    if rounded.any():
        yield Coded(
            f"The returns of {_listed(shared[rounded])} changed in their last digits, by at most "
            f"{gaps[:, rounded].max():.1g}, as when a vendor rescales prices and rounds them. The "
            "forecasts were computed again.",
            "rescaled",
        )
    changed &= ~rounded
    odd = np.setxor1d(then.dates, now.dates)
    odd = odd[(odd > both[0]) & (odd < both[-1])]
    found = []
    if len(odd):
        found.append(f"{len(odd)} of its rows came or went, the first on {odd[0]}")
    if changed.any():
        listed, first = _listed(shared[changed.any(axis=0)]), both[changed.any(axis=1)][0]
        found.append(f"{changed.sum()} of the returns of {listed} changed, the first on {first}")
    if found:
        yield Coded(
            f"History was revised since the last run: {'; '.join(found)}. The forecasts that rest "
            "on those days were computed again.",
            "revised",
        )


def _listed(names: NDArray[np.str_]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + " and others" * (len(names) > _MOST_NAMES)


def remember(folder: Path, panel: Panel) -> None:
    """Keep the panel for the next run to compare with. May raise `OSError`."""
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / f"partial-{_FILE}"
    np.savez(partial, **vars(_Data.of(panel)))
    partial.replace(folder / _FILE)
