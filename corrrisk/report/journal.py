"""Replacing files one by one, in a way that whoever comes next can finish.

The old files go, their record first, and then the new ones come, their record last. So the two
never stand side by side, and a folder that has a record has every file that it lists.
"""

import json
import os
import shutil
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

from corrrisk.errors import InputError
from corrrisk.report.lock import PRIVATE

STAGED = f"{PRIVATE}/staged"
"""New files that count for nothing yet."""
JOURNAL = f"{PRIVATE}/journal"
"""The same folder, renamed once it is complete. From then on its files are the results."""
_CHANGE = "change.json"


@dataclass(frozen=True)
class Change:
    """Paths within the results folder. Each list ends with its record."""

    old: list[str]
    new: list[str]


def commit(folder: Path, change: Change) -> None:
    """Put the staged files in place."""
    staged = folder / STAGED
    (staged / _CHANGE).write_text(json.dumps(asdict(change)), encoding="utf-8")
    flush(staged / _CHANGE, staged)
    for name in change.new:  # On a full disk this must fail now, with the old files whole.
        (folder / name).parent.mkdir(exist_ok=True)
    staged.rename(folder / JOURNAL)
    flush(staged.parent)
    roll_forward(folder)


def roll_forward(folder: Path) -> None:
    """Finish the change that was committed, if there is one."""
    journal = folder / JOURNAL
    if (journal / _CHANGE).exists():
        move_in(journal, folder, _read_change(journal))
    if journal.exists():
        shutil.rmtree(journal)


def move_in(source: Path, folder: Path, change: Change) -> None:
    """Can be cut short at any point, and then repeated."""
    due = [name for name in change.new if (source / name).exists()]
    for name in reversed(change.old) if len(due) == len(change.new) else ():
        (folder / name).unlink(missing_ok=True)
    for name in due:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} was not written by corrrisk, and is in the way of the results. "
                "Move it, and run again."
            )
        (folder / name).parent.mkdir(exist_ok=True)
        (source / name).rename(folder / name)
    flush(*{(folder / name).parent for name in change.new})


def flush(*paths: Path) -> None:
    """Have files, or the lists of folders, reach the disk before whatever is done next."""
    for path in paths:
        if sys.platform == "win32" and path.is_dir():
            continue
        descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError:
            if not path.is_dir():  # Some network file systems cannot do it for a folder.
                raise
        finally:
            os.close(descriptor)


def is_result_name(name: object) -> bool:
    """Whether a run could have written it. A list read from disk must not lead anywhere else."""
    if not isinstance(name, str):
        return False
    plain = name.removeprefix("plots/")
    return plain.endswith((".csv", ".png", ".html", ".json")) and not set(plain) & set("/\\:\0")


def _read_change(journal: Path) -> Change:
    try:
        change = Change(**json.loads((journal / _CHANGE).read_bytes()))
        if all(map(is_result_name, change.old + change.new)):
            return change
    except (ValueError, TypeError):
        pass
    raise InputError(f"{journal}, left by an interrupted run, is damaged. Remove it.")
