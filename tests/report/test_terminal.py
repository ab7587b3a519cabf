import io

import pytest
from rich.console import Console

from corrrisk.report.terminal import print_results


def shown(results):
    console = Console(file=io.StringIO(), width=200, force_terminal=False)
    print_results(results, console)
    return console.file.getvalue()


def test_a_row_gives_the_summary_in_percent(make_results):
    results = make_results("m", levels=[0.975])
    row, text = results.summary.iloc[0], shown(results)
    (cells,) = (line.replace("*", "").split()[1:] for line in text.split("\n") if line[:2] == "m ")
    tests = row[["kupiec_p", "independence_p", "conditional_p"]]
    percents = 100 * row[["es_residual_mean", "pinball"]]
    expected = [row["breaches"], row["breaches"] / 3, *tests, *percents, row["fz0"]]
    assert [float(cell) for cell in cells] == pytest.approx(expected, abs=0.005)
    assert "97.5%: 7.5 breaches expected" in text and "No fallbacks" in text


def test_names_stay_text_within_100_columns(make_results):
    events = [("[red]x:smile:", "repair", "", "r", "u")] * 3
    names = ["[red]x:smile:", "\x1b[2J", "long" * 40]
    text = shown(make_results(*names, events=events, warnings=["[/b] " * 50]))
    assert max(map(len, text.splitlines())) <= 100
    assert ["[red]x:smile:", "0", "3"] in [line.split() for line in text.splitlines()]
    assert "[b]run" in text and "Warning: [/b]" in text and "\x1b" not in text
