import io
import itertools

from rich.console import Console

from corrrisk.cli.progress import Bar, Lines


def test_a_long_run_logs_a_few_lines_with_the_time_left(capsys):
    progress = Lines(clock=itertools.count().__next__)
    progress.start(1000)
    for _ in range(1000):
        progress.advance(1)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 21
    assert "40% done, about 0:10:00 left" in lines and lines[-1] == "100% done in 0:16:40"


def test_the_bar_knows_the_time_left_after_the_first_block():
    now = [0.0]
    console = Console(file=io.StringIO(), width=100, get_time=lambda: now[0])
    bar = Bar(console)
    bar.start(400)
    now[0] = 60.0
    bar.advance(100)
    console.print(bar.display.get_renderable())
    assert "25%" in console.file.getvalue() and "0:03:00 left" in console.file.getvalue()
