"""What reading one file has found out, and the wording that its messages share."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from corrrisk.data.settings import ReadingSettings
from corrrisk.data.table import Reading
from corrrisk.errors import InputError

MOST_PROBLEMS_SHOWN = 20
_NAMES_SHOWN = 12
_LONGEST_QUOTE = 60


@dataclass(eq=False)
class Account:
    source: str
    settings: ReadingSettings
    section: str
    """Where the user sets the reading keys, such as `data`."""
    stem: str = ""
    """The file's name without its endings, which may name an asset."""
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    """Without the source, so that many files can share one."""

    def key(self, name: str) -> str:
        return f"{self.section}.{name}"

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def part(self, source: str, stem: str | None = None) -> "Account":
        """The account of something inside this file."""
        facts, warnings = dict(self.facts), list(self.warnings)
        return Account(source, self.settings, self.section, stem or self.stem, facts, warnings)

    def reading(self) -> Reading:
        return Reading(self.source, tuple(self.facts.items()))


def shared_warnings(accounts: Iterable[Account]) -> tuple[str, ...]:
    """Each warning once, however many files drew it."""
    sources: dict[str, list[str]] = {}
    for account in accounts:
        for warning in account.warnings:
            sources.setdefault(warning, []).append(account.source)
    return tuple(
        f"{first}{f' and {len(others)} more' if others else ''}: {warning}"
        for warning, (first, *others) in sources.items()
    )


def refusal(problems: Sequence[str], count: int = 0) -> InputError:
    """One error for all `problems`; `count` is their number if only the first were written out."""
    lines = [line for text in problems for line in text.split("\n  ")[("\n  " in text) :]]
    problems, count = lines, max(count, len(lines))
    if count == 1:
        return InputError(problems[0])
    shown = [*problems[:MOST_PROBLEMS_SHOWN], *["..."] * (count > MOST_PROBLEMS_SHOWN)]
    return InputError("\n  ".join([f"{count:,} problems:", *shown]))


def quote(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def listing(names: Sequence[str]) -> str:
    more = ", ..." if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(quote, names[:_NAMES_SHOWN])) + more


def suggestion(wanted: str, names: Sequence[str]) -> str:
    by_case = {name.casefold(): name for name in names}
    if close := difflib.get_close_matches(wanted.casefold(), by_case, n=1):
        return f"Did you mean {quote(by_case[close[0]])}?"
    return f"It has {listing(names)}."


def pick(names: Sequence[str], account: Account) -> int:
    """The position of the sheet, member or table that the `sheet` key names or numbers."""
    wanted = str(account.settings.sheet)
    folded = [name.casefold() for name in names]
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f"{account.key('sheet')}: {account.source} has no {wanted!r}. {suggestion(wanted, names)}"
    )
