"""Replacing files all in one instant, where the system can exchange two folders.

A stand-in is built beside the results folder, of hard links to the new files and to everything
that stays. The two are exchanged; the real folder is brought up to date out of sight; and they are
exchanged back, so that a shell or a container that has the folder open still has it. At every
instant the folder's name leads to one whole run and to all of the user's files.
"""

import ctypes
import hashlib
import json
import os
import shutil
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from corrrisk.errors import InputError
from corrrisk.report.journal import STAGED, Change, flush, move_in
from corrrisk.report.lock import PRIVATE

MOST_OTHER_FILES = 10_000
_SPARE, _INVENTORY = "spare", "inventory.json"
_WORKING_DIRECTORY = -100
_EXCHANGE = 2
"""Linux's RENAME_EXCHANGE, and macOS's RENAME_SWAP."""


@dataclass(frozen=True)
class _Inventory:
    """What either folder held before the first exchange. Anything else was put there since."""

    folders: list[str] = field(default_factory=list)
    carried: dict[str, int] = field(default_factory=dict)
    """The inode of each file that both folders have."""
    results: dict[str, list[int]] = field(default_factory=dict)
    """The inodes of the old and the new file of each name."""


def swap_in(folder: Path, change: Change) -> bool:
    """Put the staged files in place, or return False with nothing changed."""
    yard = _yard(folder)
    try:
        if not _may_swap(folder):
            return False
        yard.mkdir(mode=0o700)
    except OSError:
        return False
    spare = yard / _SPARE
    try:
        _build_stand_in(folder, change, yard)
        exchange(spare, folder)
    except OSError:
        shutil.rmtree(yard)
        return False
    # The results are in. Should the rest fail, the stand-in stays for good.
    with suppress(OSError, InputError):
        flush(folder.parent, yard)
        move_in(spare / STAGED, spare, change)
        exchange(spare, folder)
        flush(folder.parent, yard)
    with suppress(OSError):  # The next run tries again.
        clear_yard(folder)
    return True


def clear_yard(folder: Path) -> None:
    """Remove the folder that is out of sight, after rescuing any file that only it has."""
    yard = _yard(folder)
    if not _is_own_folder(yard):
        return
    if (yard / _INVENTORY).exists() and (yard / _SPARE).exists():
        inventory = _Inventory(**json.loads((yard / _INVENTORY).read_bytes()))
        _dismantle(yard / _SPARE, folder, inventory)
    shutil.rmtree(yard)


def exchange(first: Path, second: Path) -> None:
    """Give each of two folders the other's name, in one step."""
    system = ctypes.CDLL(None, use_errno=True)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(system, "renameat2"):
        failed = system.renameat2(_WORKING_DIRECTORY, one, _WORKING_DIRECTORY, other, _EXCHANGE)
    elif hasattr(system, "renamex_np"):
        failed = system.renamex_np(one, other, _EXCHANGE)
    else:
        raise OSError("this system cannot exchange folders")
    if failed:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _yard(folder: Path) -> Path:
    return folder.parent / f"{PRIVATE}-{hashlib.sha256(os.fsencode(folder.name)).hexdigest()[:12]}"


def _is_own_folder(path: Path) -> bool:
    if sys.platform == "win32" or not os.path.lexists(path):
        return False
    status = path.lstat()
    return stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid()


def _may_swap(folder: Path) -> bool:
    """A kill leaves the stand-in for good: it must not change the owner, or strand our caller."""
    inside = Path.cwd().is_relative_to(folder)
    return _is_own_folder(folder) and not inside and not os.path.ismount(folder)


def _build_stand_in(folder: Path, change: Change, yard: Path) -> None:
    spare, inventory, others = yard / _SPARE, _Inventory(folders=["."]), 0
    spare.mkdir()
    device = spare.stat().st_dev
    for name, status in _walk(folder):
        others += not name.startswith(f"{PRIVATE}/")
        is_folder = stat.S_ISDIR(status.st_mode)
        if others > MOST_OTHER_FILES:
            raise OSError("too many files to mirror")
        if is_folder and (status.st_dev != device or not os.access(folder / name, os.W_OK)):
            raise OSError("a folder that cannot be mirrored")
        if Path(name).is_relative_to(STAGED):
            continue
        if is_folder:
            (spare / name).mkdir()
            inventory.folders.append(name)
        elif name in change.old:
            inventory.results[name] = [status.st_ino]
        else:
            os.link(folder / name, spare / name, follow_symlinks=False)
            inventory.carried[name] = (spare / name).lstat().st_ino
    for name in change.new:
        (spare / name).parent.mkdir(exist_ok=True)
        os.link(folder / STAGED / name, spare / name)
        inventory.results.setdefault(name, []).append((spare / name).stat().st_ino)
    for name in inventory.folders:
        os.chown(spare / name, -1, (folder / name).stat().st_gid)
        shutil.copystat(folder / name, spare / name)
    draft = yard / "draft"
    draft.write_text(json.dumps(asdict(inventory)), encoding="utf-8")
    flush(draft, *(spare / name for name in inventory.folders))
    flush(*{(spare / name).parent for name in change.new})
    draft.rename(yard / _INVENTORY)
    flush(yard)


def _walk(root: Path, prefix: str = "") -> Iterator[tuple[str, os.stat_result]]:
    """Each folder comes before what it holds. Symbolic links are not followed."""
    for path in sorted((root / prefix).iterdir()):
        name, status = prefix + path.name, path.lstat()
        yield name, status
        if stat.S_ISDIR(status.st_mode):
            yield from _walk(root, f"{name}/")


def _dismantle(spare: Path, folder: Path, inventory: _Inventory) -> None:
    """File by file, so that one which arrives even now stops the removal rather than being lost."""
    for name, status in reversed(list(_walk(spare))):
        private = Path(name).is_relative_to(PRIVATE)
        known = [inventory.carried.get(name), *inventory.results.get(name, [])]
        if stat.S_ISDIR(status.st_mode):
            if not private and name not in inventory.folders:
                (folder / name).mkdir(parents=True, exist_ok=True)
            (spare / name).rmdir()
        elif private or status.st_ino in known:
            (spare / name).unlink()
        else:
            _rescue(spare / name, folder / name, inventory.carried.get(name))
    spare.rmdir()


def _rescue(source: Path, target: Path, superseded: int | None) -> None:
    """It replaces the version that it was saved over; beside any other it gets a new name."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if os.path.lexists(target) and target.lstat().st_ino != superseded:
        target = target.with_name(f"{target.name}.{uuid.uuid4().hex[:8]}.rescued")
    source.replace(target)
