"""Counts and numbers as a person reads them."""

from typing import Any

import pandas as pd

ABSENT = "–"
_SMALLEST_P = 0.001


def counted(count: int, noun: str) -> str:
    """1 breach, 2 breaches, 1,000 days."""
    ending = "" if count == 1 else "es" if noun.endswith(("ch", "s")) else "s"
    return f"{count:,} {noun}{ending}"


def number(value: Any, form: str = ".3f") -> str:
    """`form` is a format specification for floats, such as `,.0f`."""
    return ABSENT if pd.isna(value) else format(float(value), f"z{form}")


def p_value(value: Any) -> str:
    return f"<{_SMALLEST_P}" if not pd.isna(value) and value < _SMALLEST_P else number(value)
