"""What a learned volatility provides. It sees all series at once, after a plain first fit."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from corrrisk.data.history import History
from corrrisk.errors import Note
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.base import Volatility
from corrrisk.marginals.volatility.garch import Garch
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings

BASE = "the base volatility"
"""What a note says was used in the learner's place."""

VarianceRoller = Callable[[Floats, Floats, Floats], Floats]
"""Takes each simulated day's returns and residuals, and the base's variances for the next day,
and gives its own variances for that day: all (series, paths)."""


@dataclass(frozen=True, eq=False)
class Variances:
    values: Floats
    """(days + 1, series): each day's given the days before it, then the forecast."""
    notes: tuple[Note, ...] = ()
    realized: Floats | None = None
    """(series,): the forecast of `Measures.total_variance`, from a model of it."""


class VarianceFit(Protocol):
    """An immutable value. Its histories start on the row on which the fitted one did."""

    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]:
        """By series; under the empty name for what they share."""
        ...

    def variances(self, history: History, base: Margins) -> Variances: ...

    def roller(self, history: History, base: Margins) -> VarianceRoller:
        """A fresh one, which starts at the forecast."""
        ...


class LearnedVolatility(Settings):
    """The base gives the means and residuals, and stands in wherever the learner fails."""

    def base(self) -> Volatility:
        return Garch()

    def minimum_rows(self) -> int:
        return 100

    @abstractmethod
    def fit(
        self, history: History, base: Margins, previous: VarianceFit | None, seed: int
    ) -> VarianceFit:
        """Estimate, or raise `FitError`. `previous` is the last fit on the same series.

        A series that alone fails keeps the base's variances, with a note from `variances`.
        """
