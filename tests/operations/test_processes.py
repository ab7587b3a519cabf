"""Whole commands as real processes: killed, starved, and without the comforts of a login."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import corrrisk
from corrrisk.numerics.caches import private_folder

COMMAND = [sys.executable, "-m", "corrrisk", "backtest", "spec.yaml", "--out", "out"]
PATIENCE_SECONDS = 60

# The command itself, with one change: the second block says which process has it, and stalls.
STALLING = """
import os, pathlib, signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
from corrrisk.backtest import workers
from corrrisk.cli.app import main

def numbered(work, index, block):
    if index == 1:
        pathlib.Path("worker.partial").write_text(str(os.getpid()))
        os.rename("worker.partial", "worker")
        time.sleep(120)
    return index, work(block)

workers._numbered = numbered
main()
"""


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextmanager
def stalled_run():
    """A run with another window, once it has stored its first block, and its stalled worker."""
    stored = len(list(Path("out/.corrrisk/work").glob("*.gz")))
    options = ["--jobs=2", "--quiet", "--set", "backtest.window=240"]
    command = [sys.executable, "-c", STALLING, *COMMAND[3:], *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as run:
        try:
            wait_for(lambda: Path("worker").exists() or run.poll() is not None)
            assert run.poll() is None, run.stderr.read()
            wait_for(lambda: len(list(Path("out/.corrrisk/work").glob("*.gz"))) == stored + 2)
            yield run, int(Path("worker").read_text())
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("victim", "number", "code", "message"),
    [
        ("parent", signal.SIGKILL, -signal.SIGKILL, ""),
        ("worker", signal.SIGKILL, 1, "Error: A worker process was killed"),
        ("group", signal.SIGINT, 130, "Interrupted."),
        ("parent", signal.SIGTERM, 143, "Terminated."),
    ],
)
def test_a_stopped_run_spares_the_results_and_its_rerun_equals_a_clean_one(
    project, no_plots, visible, monkeypatch, victim, number, code, message
):
    monkeypatch.setattr("corrrisk.report.lock.PATIENCE_SECONDS", 0.1)
    corrrisk.backtest("spec.yaml", out="out", jobs=1)
    before = visible(project / "out")
    with stalled_run() as (run, worker):
        with pytest.raises(corrrisk.RunError, match="Another run"):
            corrrisk.backtest("spec.yaml", out="out", jobs=1)
        os.kill({"parent": run.pid, "worker": worker, "group": -run.pid}[victim], number)
        assert run.wait(PATIENCE_SECONDS) == code
        assert visible(project / "out") == before
        options = {"jobs": 1, "overrides": ["backtest.window=240"]}
        rerun = corrrisk.backtest("spec.yaml", out="out", **options)
        wait_for(lambda: not is_running(worker))
        errors = run.stderr.read()
    assert message in errors and "Traceback" not in errors
    assert rerun.run["work"] == {"computed": 20, "reused": 50}
    assert rerun.forecasts.equals(corrrisk.backtest("spec.yaml", **options).forecasts)


def test_a_disk_that_takes_no_more_gives_a_message_and_spares_the_results(
    project, no_plots, visible
):
    corrrisk.backtest("spec.yaml", out="out", jobs=1)
    before = visible(project / "out")
    done = subprocess.run(
        [*COMMAND, "--jobs=1", "--quiet", "--set", "seed=1"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert done.returncode == 1 and "Make room" in done.stderr and "Traceback" not in done.stderr
    assert visible(project / "out") == before


def test_a_closed_pipe_and_an_ascii_locale_leave_the_exit_code_alone(project):
    reading, writing = os.pipe()
    os.close(reading)
    options = ["--jobs=1", "--json", "--set=gates=traffic_light"]
    Path("spec.yaml").write_text(Path("spec.yaml").read_text() + "name: модель\n", "utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [*COMMAND, *options, "--junit=gates.xml"],
        stdout=writing,
        env=os.environ | ascii_only,
        preexec_fn=lambda: os.close(2),
    )
    os.close(writing)
    assert done.returncode == 3
    assert not json.loads(Path("out/run.json").read_text())["gates"][0]["passed"]


def test_a_read_only_install_without_a_home_is_silent_and_keeps_its_caches(project):
    """Permissions do not bind root, so files stand where the caches' folders would be made."""
    package = Path(corrrisk.__file__).parent
    shutil.copytree(package, "corrrisk", ignore=shutil.ignore_patterns("__pycache__"))
    for marker in list(Path("corrrisk").rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    Path("tmp").mkdir()
    environment = {"HOME": str(project / "spec.yaml"), "TMPDIR": str(project / "tmp"), "LANG": "C"}
    done = subprocess.run(
        [*COMMAND, "--jobs=1", "--quiet"],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=environment,
        start_new_session=True,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    (caches,) = Path("tmp").iterdir()
    assert list(caches.glob("matplotlib/fontlist*")) and list(caches.glob("numba/*"))


def test_a_cache_folder_that_others_can_write_is_not_used(project, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(project))
    private_folder("numba").parent.chmod(0o777)
    assert private_folder("numba") is None


@pytest.mark.parametrize(("quiet", "errors"), [(True, ""), (False, "child\nlibrary\n")])
def test_chatter_never_reaches_standard_output(project, quiet, errors):
    script = (
        "import logging, os; from corrrisk.cli.streams import diverting_chatter\n"
        f"with diverting_chatter({quiet}):\n"
        "    os.system('echo child'); logging.lastResort.stream.write('library\\n')\n"
        "print('ours')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("ours\n", errors)
