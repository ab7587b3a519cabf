"""The course of prices within each day, for rules that act before the close."""

from collections.abc import Callable
from dataclasses import dataclass, field

from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class DayPaths:
    """Stays with the panel: no block holds it, so it is never sent to a worker."""

    _read: Callable[[int], Floats] = field(repr=False)

    def day(self, row: int) -> Floats:
        """(bars, assets): each synchronised close, over the price that starts returns row `row`.

        That price is the last close, or the day's open if returns are open to close. So the
        last bar less 1 is the day's simple return. All is finite: a price stands until the next
        bar, and is 1 before the first, and all day if the asset has no return. There is always
        at least one bar.
        """
        return self._read(row)
