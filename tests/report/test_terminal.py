import io
from dataclasses import replace
from pathlib import Path

import pytest
from rich.console import Console

from corrrisk.report.terminal import print_results
from corrrisk.report.verdict_tables import headline


def shown(results, width=200):
    console = Console(file=io.StringIO(), width=width, force_terminal=False)
    print_results(results, console, Path("[red]out"))
    return console.file.getvalue()


@pytest.mark.parametrize("width", [70, 200])
def test_a_row_gives_the_summary_in_percent(plain, width):
    row, text = plain.summary.query("model == 'm'").iloc[0], shown(plain, width)
    line = next(line for line in text.splitlines() if line.startswith("m "))
    _, breaches, usual, *figures, verdict = line.replace("*", "").replace("<", "").split()
    tests = row[["binomial_p", "clustering_p", "es_depth_p"]]
    expected = [*tests, 100 * row["pinball"], row["fz0"]]
    assert [float(figure) for figure in figures] == pytest.approx(expected, abs=0.001)
    assert (int(breaches), verdict) == (row["breaches"], row["verdict"])
    assert usual == f"{row['pass_min']:.0f}-{row['pass_max']:.0f}"
    assert "95%: 15.0 breaches expected in 300 days" in text and "No fallbacks" in text


def test_it_ends_with_the_ranking_and_a_sentence_per_model(plain):
    rows = plain.verdicts[["rank", "model", "verdict", "sentence"]].to_numpy()
    assert " ".join(shown(plain).split()).endswith(" ".join(map(str, rows.ravel())))


@pytest.mark.parametrize(
    ("verdicts", "sentence"),
    [
        ("pass", "The model passes."),
        ("fail", "The model fails."),
        ("pass pass", "Of 2 models, 2 pass."),
        ("fail fail", "Of 2 models, none passes and 2 fail."),
        ("pass fail inconclusive", "Of 3 models, 1 passes, 1 fails and 1 cannot be judged."),
    ],
)
def test_the_headline_counts_the_verdicts(plain, verdicts, sentence):
    words = verdicts.split()
    table = plain.verdicts.head(len(words)).assign(verdict=words)
    assert headline(replace(plain, verdicts=table)) == sentence


def test_names_stay_text_within_100_columns(odd):
    text = shown(odd)
    assert max(map(len, text.splitlines())) <= 100
    assert ["[red]", "0", "3"] in [line.split() for line in text.splitlines()]
    assert "[b]</title>" in text and "<script>[/b]" in text and "[red]out" in text
    assert "\x1b" not in text


def test_forecasts_from_elsewhere_claim_no_percent_no_assets_and_no_fallbacks(bare):
    text = shown(bare)
    assert "Pinball " in text and "10-day VaR at 99%" in text and " Days " in text
    assert not any(word in text for word in ("Pinball, %", "asset", "fallback", "FZ0", "nan"))
