"""Returns are shown in percent, and amounts of money as they stand."""

import math
from dataclasses import dataclass

import pandas as pd

from corrrisk.report.results import Results
from corrrisk.report.tables import Column, number_column

_DIGITS = 3
_MOST_DECIMALS = 10


@dataclass(frozen=True)
class Unit:
    scale: float
    suffix: str
    """Follows a header."""
    outcome: str
    """What `realized` is called."""

    def column(self, table: pd.DataFrame, key: str, header: str, digits: int = _DIGITS) -> Column:
        """With decimals enough for this many digits of a typical value."""
        form = fixed_form(table[key] * self.scale, digits)
        return number_column(key, header + self.suffix, form, self.scale)


PERCENT = Unit(100.0, ", %", "return")
MONEY = Unit(1.0, "", "profit or loss")


def unit_of(results: Results) -> Unit:
    return MONEY if results.in_money else PERCENT


def fixed_form(values: "pd.Series[float]", digits: int = _DIGITS) -> str:
    typical = values.astype(float).abs().dropna().pipe(lambda sizes: sizes[sizes > 0]).median()
    decimals = digits - 1 - math.floor(math.log10(typical)) if 0 < typical < math.inf else 0
    return f",.{min(max(decimals, 0), _MOST_DECIMALS)}f"
