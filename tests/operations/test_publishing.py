"""A real process is stopped before each step that publishing takes on the file system."""

import errno
import itertools
import json
import os
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest

from corrrisk.errors import InputError, RunError
from corrrisk.report import lock, swap
from corrrisk.report.folder import Contents, claim, write_folder


def publish_tables(folder, tables, record, record_name):
    with claim(folder, record_name=record_name) as held:
        held.publish(Contents(tables, {}, None, record))


pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks, and exchanges folders"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]

STEPS = {"os.rename", "os.link", "os.remove", "os.rmdir", "os.mkdir", "exchange"}
MINE = {"notes.txt": b"mine", "plots/mine.png": b"mine too"}


def run_of(name):
    record = {"name": name, "versions": {"corrrisk": "0"}}
    return Contents({name: pd.DataFrame({"x": [1]})}, {"plot": name.encode()}, name, record)


def furnish(folder, earlier_run=True):
    if earlier_run:
        write_folder(run_of("old"), folder)
    for name, content in {**MINE, ".corrrisk/work/block": b"work"}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def stopped_at(step, stop, folder):
    """Publish in a child, which calls `stop` before that step. Returns whether it got so far."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        steps = itertools.count()

        def watch(event, _):
            if event in STEPS and next(steps) == step:
                os.write(writing, b"!")
                stop()

        try:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.addaudithook(watch)
            write_folder(run_of("new"), folder)
        finally:
            os._exit(0)
    os.close(writing)
    os.waitpid(child, 0)
    with os.fdopen(reading, "rb") as pipe:
        return bool(pipe.read())


def sending(number):
    return lambda: signal.raise_signal(number)


def disk_full():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # A killed process loses no written page.
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr("corrrisk.report.contents.versions", lambda: {"corrrisk": "0"})
    exchange = swap.exchange
    monkeypatch.setattr(swap, "exchange", lambda *pair: sys.audit("exchange") or exchange(*pair))


@pytest.fixture
def no_exchange(monkeypatch):
    monkeypatch.setattr(swap, "_may_swap", lambda _: False)


@pytest.fixture
def stop_everywhere(tmp_path, visible):
    """Returns the old files, the new, and what each stop left, having checked the recovery."""

    def stop_everywhere(stop, earlier_run=True):
        old = visible(clean := furnish(tmp_path / "clean", earlier_run))
        write_folder(run_of("new"), clean)
        new, left = visible(clean), []
        assert set(new) == {*MINE, "new.csv", "plots/plot.png", "report.html", "run.json"}
        for step in itertools.count():
            folder = furnish(tmp_path / str(step) / "out", earlier_run)
            if not stopped_at(step, stop, folder):
                break
            left.append(visible(folder))
            with claim(folder):
                assert visible(folder) in (old, new)
            assert list(folder.parent.iterdir()) == [folder]
            assert sorted(visible(folder / ".corrrisk")) == ["lock", "work/block"]
        return old, new, left

    return stop_everywhere


@pytest.mark.parametrize(
    ("stop", "earlier_run"),
    [(sending(signal.SIGKILL), True), (sending(signal.SIGKILL), False), (disk_full, True)],
    ids=["killed", "first run killed", "disk full"],
)
def test_a_stop_at_any_step_leaves_all_old_or_all_new(stop_everywhere, stop, earlier_run):
    old, new, left = stop_everywhere(stop, earlier_run)
    assert old in left and new in left
    assert [files for files in left if files not in (old, new)] == []


def test_a_journal_never_mixes_runs_and_has_a_record_only_when_whole(stop_everywhere, no_exchange):
    old, new, left = stop_everywhere(sending(signal.SIGKILL))
    partial = [files for files in left if files not in (old, new)]
    assert partial
    for files in partial:
        assert "run.json" not in files and MINE.items() <= files.items()
        assert files.items() <= old.items() or files.items() <= new.items()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_polite_signal_waits_for_the_journal(stop_everywhere, no_exchange, number):
    old, new, left = stop_everywhere(sending(number))
    assert old in left and new in left
    assert all(files in (old, new) for files in left)


@pytest.mark.parametrize("moments", [{0}, {1}, {0, 1}])
def test_files_saved_during_the_exchange_survive(tmp_path, monkeypatch, visible, moments):
    folder, exchange, calls = furnish(tmp_path / "out"), swap.exchange, itertools.count()

    def save_and_exchange(*pair):
        if (moment := next(calls)) in moments:
            (folder / f"new{moment}").mkdir()
            (folder / f"new{moment}" / "file").write_text(f"made {moment}")
            (folder / "draft").write_text(f"saved {moment}")
            (folder / "draft").replace(folder / "notes.txt")
        exchange(*pair)

    monkeypatch.setattr(swap, "exchange", save_and_exchange)
    write_folder(run_of("new"), folder)
    texts = {f"{verb} {moment}".encode() for verb in ("made", "saved") for moment in moments}
    assert texts <= set(visible(folder).values())
    assert (folder / "notes.txt").read_text().startswith("saved")


def test_the_folder_stays_the_same_one_and_holds_plain_files(tmp_path):
    folder = furnish(tmp_path / "out")
    (folder / "link").symlink_to("nowhere")
    (tmp_path / "latest").symlink_to(folder)
    before = folder.stat()
    write_folder(run_of("new"), tmp_path / "latest")
    assert os.path.samestat(before, folder.stat()) and (tmp_path / "latest").is_symlink()
    assert [path.name for path in folder.rglob("*") if path.is_symlink()] == ["link"]
    assert {(folder / name).stat().st_nlink for name in ("new.csv", "notes.txt")} == {1}


def test_the_working_directory_can_take_the_results(tmp_path, monkeypatch):
    monkeypatch.chdir(furnish(tmp_path))
    monkeypatch.setattr(swap, "exchange", None)
    write_folder(run_of("new"), Path())
    assert Path("report.html").read_text() == "new" and not Path("old.csv").exists()


def test_a_failed_exchange_falls_back_on_the_journal(tmp_path, monkeypatch):
    folder = furnish(tmp_path / "out")
    monkeypatch.setattr(swap, "exchange", lambda *_: disk_full())
    write_folder(run_of("new"), folder)
    assert (folder / "report.html").read_text() == "new" and list(tmp_path.iterdir()) == [folder]


def test_two_records_share_a_folder_and_spare_each_other(tmp_path, visible):
    table = pd.DataFrame({"x": [1]})
    before = visible(furnish(tmp_path))
    publish_tables(tmp_path, {"forecast": table, "extra": table}, {}, "forecast.json")
    publish_tables(tmp_path, {"forecast": table}, {}, "forecast.json")
    added = dict(visible(tmp_path).items() - before.items())
    assert set(added) == {"forecast.csv", "forecast.json"}
    assert before.items() <= visible(tmp_path).items()
    write_folder(run_of("new"), tmp_path)
    assert added.items() <= visible(tmp_path).items()


@pytest.mark.parametrize("name", ["new.csv", "run.json", "report.html", "plots/plot.png", "plots"])
def test_a_users_file_with_one_of_our_names_is_never_replaced(tmp_path, visible, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"files": []}')
    with pytest.raises(InputError, match=f"would replace {name}"):
        write_folder(run_of("new"), tmp_path)
    assert visible(tmp_path) == {name: b'{"files": []}'}


def test_a_record_cannot_list_files_outside_its_folder(tmp_path):
    folder = furnish(tmp_path / "out")
    (outside := tmp_path / "book.csv").touch()
    record = {"versions": {"corrrisk": "0"}, "files": ["../book.csv", str(outside), 5]}
    (folder / "forecast.json").write_text(json.dumps(record))
    publish_tables(folder, {}, {}, "forecast.json")
    assert outside.exists()


def test_a_second_writer_is_refused_even_after_an_exchange(tmp_path, visible):
    with claim(folder := tmp_path / "out") as held:
        held.publish(run_of("old"))
        before = visible(folder)
        with pytest.raises(RunError, match="Another run is using"):
            write_folder(run_of("new"), folder)
    assert visible(folder) == before
