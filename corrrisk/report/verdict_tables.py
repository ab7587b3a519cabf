"""The decision, and the few figures behind it, for the terminal and the page alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from corrrisk.report.names import printable
from corrrisk.report.results import Results
from corrrisk.report.selection import by_case
from corrrisk.report.tables import (
    Cell,
    Column,
    Table,
    Tone,
    number_column,
    p_column,
    tabulate,
    text_column,
)
from corrrisk.report.units import unit_of
from corrrisk.report.words import ABSENT, counted, number

MODEL = text_column("model", "Model")
LOSS_NAMES = {"fz0": "FZ0", "pinball": "Pinball", "qlike": "QLIKE", "mse": "MSE", "mae": "MAE"}
_VERDICTS = ("pass", "fail", "inconclusive")
_TOO_LITTLE_KNOWN = "There are too few days to judge the model."
_TONES: dict[str, Tone] = {
    **{"pass": "good", "inconclusive": "doubtful", "fail": "bad"},
    **{"green": "good", "yellow": "doubtful", "red": "bad"},
}


@dataclass(frozen=True)
class Ruling:
    rank: str
    model: str
    verdict: Cell
    sentence: str


def rulings(results: Results) -> list[Ruling]:
    """Best first."""
    rows = results.verdicts[["rank", "model", "verdict", "sentence"]].itertuples(index=False)
    return [
        Ruling(number(rank, ".0f"), printable(model), _outcome(verdict), printable(sentence))
        for rank, model, verdict, sentence in rows
    ]


def headline(results: Results) -> str:
    """How many models pass."""
    tally, total = results.verdicts["verdict"].value_counts(), len(results.verdicts)
    passed, failed, open_cases = (int(tally.get(word, 0)) for word in _VERDICTS)
    if total == 1:
        return (
            "The model passes." if passed else "The model fails." if failed else _TOO_LITTLE_KNOWN
        )
    parts = [f"{passed or 'none'} {'pass' if passed > 1 else 'passes'}"]
    if failed:
        parts.append(f"{failed} {'fail' if failed > 1 else 'fails'}")
    if open_cases:
        parts.append(f"{open_cases} cannot be judged")
    return f"Of {total} models, {', '.join(parts[:-1])}{' and ' * (len(parts) > 1)}{parts[-1]}."


def scope(results: Results) -> str:
    """What was judged."""
    dates, assets = results.forecasts["date"], results.run["data"].get("assets")
    parts = [
        counted(len(results.models), "model"),
        *([counted(len(assets), "asset")] if assets else []),
        f"{counted(dates.nunique(), 'day')} from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}",
    ]
    return ", ".join(parts)


def ranking_table(results: Results) -> Table:
    verdicts = results.verdicts
    if verdicts["loss"].eq("pinball").any():
        score = unit_of(results).column(verdicts, "score", "Mean pinball loss", digits=4)
    else:
        score = number_column("score", "Mean FZ0 loss", ".4f")
    columns = (
        MODEL,
        number_column("rank", "Rank", ".0f"),
        outcome_column("verdict", "Verdict"),
        p_column("verdict_p", "Overall p", results.significance),
        score,
        p_column("mcs_p", "Confidence set p", results.significance),
        Column("in_confidence_set", "Among the best", _yes_or_no),
    )
    return tabulate(verdicts, columns)


def key_tables(results: Results, summary: pd.DataFrame) -> Iterator[Table]:
    """A table per horizon and level, of the whole summary or of one period's."""
    significance = results.significance
    for case, rows in by_case(results, summary):
        columns = (
            MODEL,
            *([number_column("days", "Days", ",.0f")] if rows["days"].nunique() > 1 else []),
            number_column("breaches", "Breaches", ",.0f"),
            Column("passing", "Usual", _range),
            p_column("binomial_p", "Count p", significance),
            p_column("clustering_p", "Cluster p", significance),
            p_column("es_depth_p", "ES p", significance),
            unit_of(results).column(rows, "pinball", "Pinball", digits=4),
            number_column("fz0", "FZ0"),
            outcome_column("verdict", "Verdict"),
        )
        ranges = zip(rows["pass_min"], rows["pass_max"], strict=True)
        passing = [None if pd.isna(fewest) else (fewest, most) for fewest, most in ranges]
        caption = case.title
        if rows["days"].nunique() == 1:
            days, expected = rows[["days", "expected"]].iloc[0]
            caption += f": {expected:,.1f} breaches expected in {counted(int(days), 'day')}"
        yield tabulate(rows.assign(passing=pd.Series(passing, rows.index)), columns, caption)


def outcome_column(key: str, header: str) -> Column:
    """For a verdict or a zone."""
    return Column(key, header, _outcome)


def _outcome(word: Any) -> Cell:
    return Cell(ABSENT) if pd.isna(word) else Cell(word, _TONES[word])


def _yes_or_no(value: Any) -> Cell:
    return Cell(ABSENT if pd.isna(value) else "yes" if value else "no")


def _range(ends: tuple[float, float] | None) -> Cell:
    return Cell(ABSENT if ends is None else f"{ends[0]:,.0f}–{ends[1]:,.0f}")
