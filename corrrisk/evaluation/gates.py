"""Holding the summary against a spec's gates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import pandas as pd

from corrrisk.errors import InputError
from corrrisk.evaluation.columns import KEY_COLUMNS
from corrrisk.spec.gates import COUNT_TESTS, Gate, Zone
from corrrisk.warning_codes import code_of

_ZONES: tuple[str, ...] = get_args(Zone)


@dataclass(frozen=True)
class GateOutcome:
    """One gate on one model. `horizon`, `level` and `period` are None where it spans them all."""

    gate: int
    """The gate's place in the spec, from 0."""
    test: str
    model: str
    horizon: int | None
    level: float | None
    period: str | None
    value: float | str | None
    """None if the statistic cannot be computed."""
    bound: float | str
    passed: bool = False
    reason: str = ""


def check_gates_apply(gates: Sequence[Gate], forecasts: pd.DataFrame) -> None:
    """Refuse gates that name what a file of outside forecasts does not hold."""
    problems = []
    for index, gate in enumerate(gates):
        rows = forecasts[list(KEY_COLUMNS)].drop_duplicates()
        for key in KEY_COLUMNS:
            if faults := list(gate.unknown(key, rows[key].unique().tolist())):
                problems += [f"gates.{index}: {fault}" for fault in faults]
                break
            rows = _narrowed(rows, gate, [key])
    if problems:
        raise InputError("\n".join(problems))


def apply_gates(
    gates: Sequence[Gate], summary: pd.DataFrame, periods: pd.DataFrame, significance: float
) -> tuple[GateOutcome, ...]:
    """`summary` and `periods` are the tables of `judge`."""
    outcomes = []
    for index, gate in enumerate(gates):
        if gate.test == "warnings":
            continue
        rows = _narrowed(summary, gate, KEY_COLUMNS)
        if rows.empty:
            raise InputError(f"gates.{index}: no forecast has this model, horizon and level.")
        if gate.period is not None:
            rows = _within(rows, periods.loc[periods["period"] == gate.period])
        bound = _bound(gate, significance)
        for model, horizon, level, value, notes in _statistics(gate, rows):
            bare = GateOutcome(index, gate.test, model, horizon, level, gate.period, value, bound)
            outcomes.append(_decided(bare, gate, notes))
    return tuple(outcomes)


def warning_gates(gates: Sequence[Gate], warnings: Sequence[str]) -> tuple[GateOutcome, ...]:
    """The outcomes of the gates on warnings, which `apply_gates` leaves out."""
    outcomes = []
    for index, gate in enumerate(gates):
        if gate.test == "warnings":
            found = [each for each in warnings if not gate.codes or code_of(each) in gate.codes]
            reason = " ".join(f"{each} [{code_of(each)}]" for each in found) or "there is none"
            whole = (index, gate.test, "the run", None, None, None)
            outcomes.append(GateOutcome(*whole, len(found), 0, not found, reason))
    return tuple(outcomes)


def _narrowed(rows: pd.DataFrame, gate: Gate, keys: Sequence[str]) -> pd.DataFrame:
    for key in keys:
        if (wanted := getattr(gate, key)) is not None:
            rows = rows.loc[rows[key] == wanted]
    return rows


def _within(rows: pd.DataFrame, period: pd.DataFrame) -> pd.DataFrame:
    """A model without forecasts in the period keeps its row, so that its gate is not skipped."""
    keys = list(KEY_COLUMNS)
    found = rows[keys].merge(period.astype(rows[keys].dtypes.to_dict()), how="left", on=keys)
    return found.assign(notes=found["notes"].astype(object).fillna("the period holds no forecast"))


def _bound(gate: Gate, significance: float) -> float | str:
    if gate.test in COUNT_TESTS:
        return gate.max_count or 0
    if gate.test == "traffic_light":
        return gate.max_zone or "green"
    return "pass" if gate.test == "verdict" else gate.min_p or significance


def _statistics(
    gate: Gate, rows: pd.DataFrame
) -> Iterator[tuple[str, int | None, float | None, Any, str]]:
    """Model, horizon, level, value and notes. Counts and the verdict belong to a whole model."""
    if gate.test in (*COUNT_TESTS, "verdict"):
        for model, own in rows.groupby("model", sort=False):
            values = own[gate.test].dropna().tolist()
            value: str | int | None
            if gate.test == "verdict":
                value = next((word for word in ("fail", "pass") if word in values), None)
                notes = "too few days for a verdict"
            else:
                value, notes = int(max(values)) if values else None, own["notes"].iloc[0]
            yield str(model), gate.horizon, gate.level, value, notes
        return
    column = "gate_zone" if gate.test == "traffic_light" else f"{gate.test}_p"
    for row in rows.to_dict("records"):
        value = None if pd.isna(row[column]) else row[column]
        yield row["model"], int(row["horizon"]), float(row["level"]), value, row["notes"]


def _decided(outcome: GateOutcome, gate: Gate, notes: str) -> GateOutcome:
    value: Any = outcome.value
    bound: Any = outcome.bound
    if value is None:
        passed = gate.if_missing == "pass"
        cure = "" if passed else " To let that pass, add `if_missing: pass` to the gate."
        reason = f"cannot be computed ({notes or 'see the notes in summary.csv'}).{cure}"
    elif gate.test == "verdict":
        passed, reason = value == bound, f"the verdict is {value}"
    elif gate.test == "traffic_light":
        passed = _ZONES.index(value) <= _ZONES.index(bound)
        reason = f"the zone is {value}, and may be {bound} at worst"
    elif gate.test in COUNT_TESTS:
        passed, reason = value <= bound, f"the count is {value:,}, and may be {bound:,} at most"
    else:
        passed, reason = value >= bound, f"p is {value:.4g}, and must be at least {bound:g}"
    return replace(outcome, passed=bool(passed), reason=reason)
