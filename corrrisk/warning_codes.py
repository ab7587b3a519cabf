"""A warning's sentence may be reworded. Its code never changes, so a gate can name it."""

from collections.abc import Iterable
from typing import Literal, Self

WarningCode = Literal[
    "reading", "unit", "duplicate", "gap", "bad_tick", "split", "extreme_move", "stale", "bars",
    "last_row", "shorter", "revised", "rescaled", "sliding",
    "spec", "portfolio", "far_from_market", "forecasts", "machine", "other",
]  # fmt: skip
URGENT: tuple[WarningCode, ...] = ("last_row", "shorter")
"""Tonight's download may be broken, so these are printed even under `--quiet`."""


class Coded(str):
    """A warning's text, which also knows its code."""

    code: WarningCode

    def __new__(cls, text: str, code: WarningCode = "other") -> Self:
        warning = super().__new__(cls, text)
        warning.code = code
        return warning


def coded(code: WarningCode, warnings: Iterable[str]) -> tuple[str, ...]:
    """Those that have a code already keep it."""
    return tuple(each if isinstance(each, Coded) else Coded(each, code) for each in warnings)


def code_of(warning: str) -> WarningCode:
    return warning.code if isinstance(warning, Coded) else "other"
