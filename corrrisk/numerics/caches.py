"""Somewhere for the libraries' caches, for an account that has no home to write in."""

import os
import stat
import sys
import tempfile
from pathlib import Path


def private_folder(name: str) -> Path | None:
    """A lasting folder under the temporary one, or None if another user could write there.

    Numba runs what it finds in its cache, so a folder that someone else prepared will not do.
    """
    if sys.platform == "win32":
        return None
    try:
        root = Path(tempfile.gettempdir(), f"corrrisk-{os.geteuid()}")
        root.mkdir(mode=0o700, exist_ok=True)
        status = root.lstat()
        shared = status.st_uid != os.geteuid() or status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
        if shared or not stat.S_ISDIR(status.st_mode):
            return None
        (root / name).mkdir(exist_ok=True)
    except OSError:
        return None
    return root / name


def house_matplotlib() -> None:
    """Without a home, Matplotlib would complain, and list the fonts anew on every run."""
    if os.environ.get("MPLCONFIGDIR") or "matplotlib" in sys.modules:
        return
    usual = {"XDG_CONFIG_HOME": "~/.config", "XDG_CACHE_HOME": "~/.cache"}
    roots = (os.environ.get(key) or os.path.expanduser(usual[key]) for key in usual)  # noqa: PTH111
    if all(_can_make(Path(root, "matplotlib")) for root in roots):
        return
    if folder := private_folder("matplotlib"):
        os.environ["MPLCONFIGDIR"] = str(folder)


def _can_make(folder: Path) -> bool:
    if not folder.is_absolute():  # The home is unknown, and `~` has stayed.
        return False
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
