"""The past as a model sees it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from corrrisk.data.measures import Measures
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats, read_only


class WindowStatistic(Hashable, Protocol):
    """Numbers computed from each run of `lookback` consecutive rows, and from nothing else."""

    @property
    def lookback(self) -> int: ...

    def compute(self, returns: Floats) -> Floats:
        """(days, assets) to (days - lookback + 1, values), oldest window first.

        A window's values must be the same, to the bit, whichever other windows come with it.
        """
        ...


class _Table:
    """The values of one statistic for the windows that start at rows `first` to `stop - 1`."""

    def __init__(self, first: int, returns: Floats, statistic: WindowStatistic) -> None:
        self.first = first
        self.stop = first + len(returns) - statistic.lookback + 1
        # Windows of repeated rows hold the place of the next days' ones, which saves a large copy.
        if self.stop - first > _SPARE_ROWS:
            returns = read_only(np.concatenate([returns, returns[-_SPARE_ROWS:]]))
        self.buffer = statistic.compute(returns)

    def append(self, values: Floats) -> None:
        used = self.stop - self.first
        if used + len(values) > len(self.buffer):
            spare = np.empty((len(values) + _SPARE_ROWS, values.shape[1]))
            self.buffer = np.concatenate([self.buffer[:used], spare])
        self.buffer[used : used + len(values)] = values
        self.stop += len(values)


_SPARE_ROWS = 64

Memo = dict[tuple[WindowStatistic, tuple[str, ...]], _Table]
"""Window statistics that the histories of one panel have computed so far."""


@dataclass(frozen=True, eq=False)
class History:
    """Decimal returns that end the day before the forecast.

    `returns` is (days, assets), read-only and finite. `first_row` places it in its panel, so
    that tomorrow's history, which shares the `memo`, computes only the windows that are new.
    """

    returns: Floats
    assets: tuple[str, ...]
    first_row: int = 0
    memo: Memo = field(default_factory=dict, repr=False)
    realized: Measures | None = field(default=None, repr=False)
    """The measures of the same days and assets, if the data are intraday bars."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "returns", read_only(np.ascontiguousarray(self.returns)))

    def __len__(self) -> int:
        return len(self.returns)

    @property
    def measures(self) -> Measures:
        if self.realized is None:
            raise InputError(
                "A model needs realized measures, which only assets with intraday bars have. Set "
                "data.kind to bars, or choose a model of daily returns."
            )
        return self.realized

    def rolling(self, statistic: WindowStatistic) -> Floats:
        """The statistic of every window in this history: (days - lookback + 1, values)."""
        first = self.first_row
        stop = first + len(self) - statistic.lookback + 1
        table = self.memo.get((statistic, self.assets))
        if table is None or not table.first <= first <= table.stop:
            table = _Table(first, self.returns, statistic)
            self.memo[statistic, self.assets] = table
        elif stop > table.stop:
            table.append(statistic.compute(self.returns[table.stop - first :]))
        return read_only(table.buffer[first - table.first : stop - table.first])
