"""Progress on standard error: a bar in a terminal, occasional lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import progress as bars
from rich.console import Console

from corrrisk.backtest.progress import Progress, Silent
from corrrisk.cli.streams import diverting_chatter

_SECONDS_BETWEEN_LINES = 10.0
_MOST_LINES = 20
_SPEED_MEMORY_SECONDS = 3600.0
"""Blocks can take minutes, so Rich's half minute would often hold no sample of the speed."""


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Progress]:
    """The display that suits standard error. Nothing reaches standard output meanwhile."""
    with diverting_chatter(quiet), _display(quiet) as progress:
        yield progress


@contextmanager
def _display(quiet: bool) -> Iterator[Progress]:
    console = Console(stderr=True)
    if quiet:
        yield Silent()
    elif sys.stderr.isatty() and console.is_interactive:
        bar = Bar(console)
        with bar.display:
            yield bar
    else:
        yield Lines()


class Bar:
    """A bar with the time spent and the time left, which vanishes when the run ends."""

    def __init__(self, console: Console) -> None:
        self.display = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("spent,"),
            bars.TimeRemainingColumn(),
            bars.TextColumn("left"),
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
            speed_estimate_period=_SPEED_MEMORY_SECONDS,
        )
        self._task = self.display.add_task("Reading", total=None)

    def stage(self, text: str) -> None:
        self.display.update(self._task, description=text)

    def start(self, total: int) -> None:
        self.display.reset(self._task, total=total, description="Forecasting")
        self.display.advance(self._task, 0)  # The first sample, from which the speed is measured.

    def advance(self, done: int) -> None:
        self.display.update(self._task, advance=done, description="Forecasting")


class Lines:
    """Plain lines, few enough for a log however long the run is."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._started = self._shown_at = clock()
        self._total = self._done = self._shown = 0

    def stage(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def start(self, total: int) -> None:
        self._started = self._shown_at = self._clock()
        self._total, self._done, self._shown = total, 0, 0
        if total:
            self.stage(f"Forecasting {total:,} model-days")

    def advance(self, done: int) -> None:
        self._done += done
        now = self._clock()
        moved = self._done - self._shown >= self._total / _MOST_LINES
        if self._done >= self._total:
            self.stage(f"100% done in {_duration(now - self._started)}")
        elif moved and now - self._shown_at >= _SECONDS_BETWEEN_LINES:
            self._shown, self._shown_at = self._done, now
            left = (now - self._started) * (self._total / self._done - 1)
            self.stage(f"{100 * self._done // self._total}% done, about {_duration(left)} left")


def _duration(seconds: float) -> timedelta:
    return timedelta(seconds=round(seconds))
