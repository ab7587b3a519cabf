"""Noticing that a vendor has changed the past."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from corrrisk.data.panel import Panel

_FILE = "returns.npz"
_MOST_NAMES = 5


def revisions(folder: Path, panel: Panel) -> tuple[str, ...]:
    """A warning if the panel differs from the remembered one on a day that both span."""
    try:
        with (folder / _FILE).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            dates, assets, returns = stored["dates"], stored["assets"], stored["returns"]
        shared, then, now = np.intersect1d(assets, panel.assets, return_indices=True)
        days = panel.dates.to_numpy().astype("datetime64[D]")
        both, old_rows, new_rows = np.intersect1d(dates, days, return_indices=True)
        changed = returns[np.ix_(old_rows, then)] != panel.returns[np.ix_(new_rows, now)]
    except FileNotFoundError:
        return ()
    except (OSError, EOFError, ValueError, LookupError, zipfile.BadZipFile, zlib.error):
        return ("The stored copy of the last run's data is damaged, so revisions go unnoticed.",)
    if not len(both):
        return ()
    odd = np.setxor1d(dates, days)
    odd = odd[(odd > both[0]) & (odd < both[-1])]
    found = []
    if len(odd):
        found.append(f"{len(odd)} of its rows came or went, the first on {odd[0]}")
    if changed.any():
        names = shared[changed.any(axis=0)].tolist()
        listed = ", ".join(names[:_MOST_NAMES]) + " and others" * (len(names) > _MOST_NAMES)
        first = both[changed.any(axis=1)][0]
        found.append(f"{changed.sum()} of the returns of {listed} changed, the first on {first}")
    if not found:
        return ()
    return (
        f"History was revised since the last run: {'; '.join(found)}. The forecasts that rest on "
        "those days were computed again.",
    )


def remember(folder: Path, panel: Panel) -> None:
    """Keep the panel for the next run to compare with. May raise `OSError`."""
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / f"partial-{_FILE}"
    days = panel.dates.to_numpy().astype("datetime64[D]")
    np.savez(partial, dates=days, assets=np.array(panel.assets), returns=panel.returns)
    partial.replace(folder / _FILE)
