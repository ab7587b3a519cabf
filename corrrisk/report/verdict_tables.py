"""The decision, and the few figures behind it, for the terminal and the page alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from corrrisk.evaluation.concerns import clauses_of
from corrrisk.evaluation.verdict import SHARES
from corrrisk.report.names import level_label, printable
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
    concerns: tuple[str, ...]


def rulings(results: Results) -> list[Ruling]:
    """Best first."""
    return [
        Ruling(
            number(row["rank"], ".0f"),
            printable(row["model"]),
            _outcome(row["verdict"]),
            printable(row["sentence"]),
            () if pd.isna(row["concerns"]) else tuple(map(printable, clauses_of(row["concerns"]))),
        )
        for row in results.verdicts.to_dict("records")
    ]


def rule(results: Results) -> str:
    """What fails a model, and how often that befalls a correct one."""
    verdicts, significance = results.verdicts, results.significance
    rows = counted(int(verdicts["rows"].max()), "row")
    rows = f"up to {rows}" if verdicts["rows"].nunique() > 1 else rows
    if results.settings["evaluation"]["correction"] == "holm":
        how = "Holm's correction covers the tests of all horizons and levels together."
    else:
        count, clustering, depth = (f"{share * significance:.3g}" for share in SHARES.values())
        how = (
            "Each horizon and level is a row, judged by itself: it fails with a p-value of at "
            f"most {count} for the count, {clustering} for clustering or {depth} for ES."
        )
    chance = level_label(float(f"{verdicts['false_failure_rate'].max():.2g}"))
    return (
        f"{how} A model also fails if it is in the Basel red zone on its last day. "
        f"With {rows}, a correct model fails with a chance of at most about {chance}."
    )


def headline(results: Results) -> str:
    """How many models pass."""
    verdicts = results.verdicts
    tally, total = verdicts["verdict"].value_counts(), len(verdicts)
    passed, failed, open_cases = (int(tally.get(word, 0)) for word in _VERDICTS)
    doubted = int((verdicts["concerns"].notna() & (verdicts["verdict"] == "pass")).sum())
    if total == 1:
        if passed:
            return f"The model passes{', with concerns' * doubted}."
        return "The model fails." if failed else _TOO_LITTLE_KNOWN
    caveat = f" ({doubted} with concerns)" * bool(doubted)
    parts = [f"{passed or 'none'} {'pass' if passed > 1 else 'passes'}{caveat}"]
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
        any_missing = rows["missing_days"].any()
        columns = (
            MODEL,
            *([number_column("days", "Days", ",.0f")] if rows["days"].nunique() > 1 else []),
            *([number_column("missing_days", "Missing", ",.0f")] if any_missing else []),
            number_column("breaches", "Breaches", ",.0f"),
            Column("passing", "Passing", _range),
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
