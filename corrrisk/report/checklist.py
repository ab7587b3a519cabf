"""Gates and comparisons as CI sees them: named checks that pass or fail."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from corrrisk.evaluation.gates import GateOutcome
from corrrisk.report.names import level_label, printable
from corrrisk.report.tables import Cell, Table, text_column


@dataclass(frozen=True)
class Check:
    model: str
    name: str
    passed: bool
    detail: str

    def __str__(self) -> str:
        return printable(f"{self.model}, {self.name}: {self.detail}")


def case_label(horizon: int | None, level: float | None) -> str:
    """1-day 99%, or as much of it as is given."""
    return f"{f'{horizon}-day' if horizon else ''} {level_label(level) if level else ''}".strip()


def gate_checks(outcomes: Iterable[GateOutcome]) -> tuple[Check, ...]:
    return tuple(Check(each.model, _gate_name(each), each.passed, each.reason) for each in outcomes)


def verdict_checks(verdicts: pd.DataFrame) -> tuple[Check, ...]:
    """For a run without gates. Too few days to judge are no failure."""
    rows = verdicts[["model", "verdict", "sentence", "concerns"]].fillna("").to_numpy()
    return tuple(
        Check(
            model,
            "verdict",
            verdict != "fail",
            "; ".join(filter(None, [f"{verdict}: {why}", more])),
        )
        for model, verdict, why, more in rows
    )


def gate_table(outcomes: Iterable[GateOutcome]) -> Table:
    """Failures first."""
    columns = tuple(text_column(name, name) for name in ("Outcome", "Model", "Gate", "Found"))
    rows = tuple(
        (
            Cell("pass", "good") if check.passed else Cell("fail", "bad"),
            *(Cell(printable(text)) for text in (check.model, check.name, check.detail)),
        )
        for check in sorted(gate_checks(outcomes), key=lambda check: check.passed)
    )
    return Table("", columns, rows)


def tally(checks: tuple[Check, ...]) -> str:
    failed = sum(not check.passed for check in checks)
    return f"Gates: {len(checks) - failed:,} passed, {failed:,} failed."


def _gate_name(outcome: GateOutcome) -> str:
    parts = (
        outcome.test,
        case_label(outcome.horizon, outcome.level),
        "" if outcome.period is None else f"in {outcome.period}",
        f"(gates.{outcome.gate})",
    )
    return " ".join(filter(None, parts))
