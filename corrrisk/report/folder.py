"""The results folder: whose files are whose, and how a run's appear all at once."""

import errno
import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from corrrisk.errors import InputError, RunError
from corrrisk.report import journal, swap
from corrrisk.report.contents import RECORD, REPORT, Contents, write_contents
from corrrisk.report.journal import STAGED, Change
from corrrisk.report.lock import PRIVATE, locked

__all__ = [
    "NO_ROOM",
    "Claim",
    "Contents",
    "check_apart",
    "check_writable",
    "claim",
    "settle",
    "write_folder",
]

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Claim:
    """A results folder whose lock is held. It answers for the files of one record only."""

    folder: Path
    record_name: str

    @property
    def work(self) -> Path:
        """Where stored work belongs."""
        return self.folder / PRIVATE / "work"

    def publish(self, contents: Contents) -> None:
        """Replace the files that the last record lists by these, all or none."""
        try:
            new = write_contents(contents, self.folder / STAGED, self.record_name)
            change = Change(self._own_files(), new)
            self.refuse_others(new)
            with _signals_deferred():
                if not swap.swap_in(self.folder, change):
                    journal.commit(self.folder, change)
        except OSError as error:
            raise RunError(_cannot_write(self.folder, error)) from None
        finally:
            shutil.rmtree(self.folder / STAGED, ignore_errors=True)

    def refuse_others(self, patterns: Iterable[str]) -> None:
        """Refuse the folder if a file that we did not write matches one of these globs."""
        own, patterns = self._own_files(), list(patterns)
        present = [*self.folder.iterdir(), *self.folder.glob("plots/*")]
        names = (path.relative_to(self.folder) for path in present)
        others = [
            name.as_posix()
            for name in names
            if name.as_posix() not in own
            and any(Path("/", name).match(f"/{pattern}") for pattern in patterns)
        ]
        plots = self.folder / "plots"
        unusable = plots.is_symlink() or (plots.exists() and not plots.is_dir())
        if unusable and any(pattern.startswith("plots/") for pattern in patterns):
            others.append("plots")
        if others:
            raise InputError(
                f"The results would replace {', '.join(sorted(others))} in {self.folder}, which no "
                f"{self.record_name} there lists as written by corrrisk. Move what is in the way, "
                "or choose another folder with --out."
            )

    def refuse_other_kind(self, command: str | None) -> None:
        """Commands give their files the same names, but none renews another's results."""
        if not command or not self._own_files():
            return
        record = json.loads((self.folder / self.record_name).read_bytes())
        theirs = record.get("command", "simulate")  # Its first release left the key out.
        if theirs != command:
            raise InputError(
                f"{self.folder} holds the results of `corrrisk {theirs}`, which these would "
                "replace. Choose another folder with --out, or remove that one."
            )

    def _own_files(self) -> list[str]:
        """Those that the last run's record lists, and then that record. No other is ever lost."""
        try:
            record = json.loads((self.folder / self.record_name).read_bytes())
            if "corrrisk" not in record["versions"]:
                return []
            listed = [*filter(journal.is_result_name, record["files"]), self.record_name]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return []
        paths = {name: self.folder / name for name in listed}
        return [name for name, path in paths.items() if path.is_file() and path.resolve() == path]


@contextmanager
def claim(
    folder: Path,
    patterns: Iterable[str] = (),
    record_name: str = RECORD,
    command: str | None = None,
) -> Iterator[Claim]:
    """Hold the folder against other runs, and tidy up after any that died.

    `patterns` are globs of the files to come, so that one in their way is found before the work.
    """
    with ExitStack() as stack:
        try:
            held = Claim(Path(os.path.realpath(folder)), record_name)
            stack.enter_context(locked(held.folder))
            _recover(held.folder)
            held.refuse_other_kind(command)
            held.refuse_others([*patterns, record_name])
            for target in filter(Path.is_dir, (held.folder, held.folder / "plots")):
                tempfile.TemporaryFile(dir=target).close()
        except OSError as error:
            kind = RunError if error.errno in NO_ROOM else InputError
            raise kind(_cannot_write(folder, error)) from None
        except UnicodeEncodeError:
            raise InputError(
                f"The locale cannot spell the folder {folder}. Set LC_ALL=C.UTF-8, or choose "
                "another folder with --out."
            ) from None
        yield held


def settle(folder: Path) -> None:
    """Finish what a killed run began to publish. May raise `OSError`."""
    with locked(folder):
        _recover(folder.resolve())


def _recover(folder: Path) -> None:
    swap.clear_yard(folder)
    journal.roll_forward(folder)
    shutil.rmtree(folder / STAGED, ignore_errors=True)


def write_folder(contents: Contents, folder: Path) -> None:
    """Take the lock, and publish a run under `run.json`."""
    with claim(folder, command=contents.record.get("command")) as held:
        held.publish(contents)


def check_writable(
    folder: Path,
    patterns: Iterable[str] = ("summary.csv", REPORT),
    record_name: str = RECORD,
    command: str | None = None,
) -> None:
    """Refuse now a folder that `claim` would refuse later. Leaves nothing behind."""
    with claim(folder, patterns, record_name, command):
        pass


def check_apart(source: Path, folder: Path, tables: Iterable[str]) -> None:
    """Refuse a folder in which one of these tables would replace the file that is read."""
    targets = (folder / f"{name}.csv" for name in tables)
    if os.path.realpath(source) in map(os.path.realpath, targets):
        raise InputError(
            f"The results would replace {source}, which is being read. "
            "Choose another folder with --out."
        )


def _cannot_write(folder: Path, error: OSError) -> str:
    cure = "Make room there, or choose" if error.errno in NO_ROOM else "Choose"
    return f"Cannot write results to {folder}: {error.strerror}. {cure} another folder with --out."


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Ctrl-C and SIGTERM take effect afterwards."""
    arrived: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    try:
        with ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM) if in_main else ():
                if (handler := signal.getsignal(number)) is not None:
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, lambda number, _: arrived.append(number))
            yield
    finally:
        if arrived:
            signal.raise_signal(arrived[0])
