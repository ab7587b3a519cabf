"""What `corrrisk compare` has to say."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Self

from corrrisk.evaluation.columns import KEY_COLUMNS
from corrrisk.evaluation.compare import Change, Move, compare_forecasts
from corrrisk.evaluation.compare_records import Difference, differences
from corrrisk.report.checklist import Check, case_label
from corrrisk.report.names import printable, short_label
from corrrisk.report.saved_run import SavedRun
from corrrisk.report.words import counted

_PHRASES = {
    "moved": "moved on {days}",
    "missing": "not in B; A has {days}",
    "added": "not in A; B has {days}",
    "missing_days": "B lacks {days}",
    "added_days": "B adds {days} before the end of A",
    "appended_days": "B appends {days}",
}
_LONGEST_VALUE = 72


@dataclass(frozen=True)
class Comparison:
    """How run B differs from run A. Only `changes` decide; the rest helps to explain them."""

    tolerance: float
    series: tuple[tuple[str, int, float], ...]
    """Every model, horizon and level that either run has."""
    changes: tuple[Change, ...]
    spec: tuple[Difference, ...]
    data: tuple[Difference, ...]
    versions: tuple[Difference, ...]

    @classmethod
    def of(cls, before: SavedRun, after: SavedRun, tolerance: float) -> Self:
        keys = (run.forecasts[list(KEY_COLUMNS)].drop_duplicates() for run in (before, after))
        series = (key for table in keys for key in table.itertuples(index=False, name=None))
        return cls(
            tolerance=tolerance,
            series=tuple(dict.fromkeys(series)),
            changes=compare_forecasts(before.forecasts, after.forecasts, tolerance),
            spec=tuple(differences(before.settings, after.settings)),
            data=tuple(differences(before.record.get("data"), after.record.get("data"))),
            versions=tuple(
                differences(before.record.get("versions"), after.record.get("versions"))
            ),
        )

    @property
    def passed(self) -> bool:
        return all(change.passes for change in self.changes)

    def as_json(self) -> str:
        parts = {key: value for key, value in asdict(self).items() if key != "series"}
        return json.dumps({"passed": self.passed, **parts}, indent=2, allow_nan=False)

    def checks(self) -> tuple[Check, ...]:
        """One for each model, horizon and level."""
        found: dict[tuple[str, int, float], list[Change]] = {key: [] for key in self.series}
        for change in self.changes:
            found[change.model, change.horizon, change.level].append(change)
        return tuple(
            Check(
                model,
                case_label(horizon, level),
                all(change.passes for change in changes),
                "; ".join(map(_sentence, changes)) or "agrees",
            )
            for (model, horizon, level), changes in found.items()
        )

    def __str__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def _lines(self) -> Iterator[str]:
        failed = sum(not check.passed for check in self.checks())
        verdict = f"differ in {failed:,} of" if failed else "agree in all"
        yield (
            f"The forecasts {verdict} {len(self.series):,} series "
            f"(relative tolerance {self.tolerance:g})."
        )
        for change in self.changes:
            label = case_label(change.horizon, change.level)
            yield f"  {change.model}, {label}: {_sentence(change)}"
        for title, found in {
            "Spec": self.spec,
            "Data": self.data,
            "Versions": self.versions,
        }.items():
            yield f"{title}: {counted(len(found), 'difference') if found else 'the same'}."
            for each in found:
                yield f"  {each.key or 'all'}: {_shown(each.before)} -> {_shown(each.after)}"


def _sentence(change: Change) -> str:
    phrase = _PHRASES[change.kind].format(days=counted(change.days, "day"))
    span = f", from {change.first}" + (f" to {change.last}" if change.days > 1 else "")
    return phrase + span + (f"; {_amount(change.moves)}" if change.moves else "")


def _amount(moves: tuple[Move, ...]) -> str:
    """The first column that moved, which is VaR if that did, and the names of the rest."""
    move, *others = moves
    before, after = ("empty" if n is None else f"{n:.8g}" for n in (move.before, move.after))
    size = "changed" if move.relative is None else f"by up to {100 * move.relative:.3g}%"
    also = f", and {', '.join(other.column for other in others)} too" if others else ""
    return f"{move.column} {size} ({before} -> {after} on {move.date}){also}"


def _shown(value: Any) -> str:
    text = "none" if value is None else json.dumps(value, ensure_ascii=False)
    return short_label(text, _LONGEST_VALUE)
