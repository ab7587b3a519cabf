"""What a process gives a study: returns, and the truth about each day on its eve."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from corrrisk.data.panel import Panel
from corrrisk.numerics.arrays import Floats, read_only
from corrrisk.risk.laws import ClosedForm, ReturnLaw, StandardLaw
from corrrisk.settings import Settings

FIRST_DATE = "2000-01-03"
BURN_IN_DAYS = 500
"""Simulated and dropped, so that a sample does not remember its starting values."""


@dataclass(frozen=True, eq=False)
class Sample:
    """One path. Row t of everything describes the law from which row t of `returns` was drawn."""

    returns: Floats
    """(days, assets), decimal."""
    matrices: Floats
    """(days, assets, assets): the true correlations."""
    law: Callable[[int, Floats], ReturnLaw]
    """The true law of a portfolio's return, from the row and the (assets,) weights."""
    covariances: Floats | None = None
    """The true (days, assets, assets) of the last days, if their entries are to be scored."""

    @property
    def correlations(self) -> Floats:
        """(days, pairs), in the order of `np.triu_indices`."""
        rows, columns = np.triu_indices(self.returns.shape[1], 1)
        return self.matrices[:, rows, columns]

    def panel(self) -> Panel:
        """The returns on weekdays from `FIRST_DATE`, with names that sort in the columns' order."""
        days, assets = self.returns.shape
        names = tuple(f"A{asset + 1:0{len(str(assets))}}" for asset in range(assets))
        dates = pd.bdate_range(FIRST_DATE, periods=days)
        return Panel(dates, names, read_only(np.ascontiguousarray(self.returns)))


def elliptical_sample(
    sigmas: Floats, matrices: Floats, residuals: Floats, shocks: StandardLaw
) -> Sample:
    """Returns of mean 0, any weighted sum of which has the law `shocks`, up to its scale.

    `sigmas` and the standardised, correlated `residuals` are (days, assets).
    """

    def law(row: int, weights: Floats) -> ReturnLaw:
        exposures = weights * sigmas[row]
        return ClosedForm(0.0, float(np.sqrt(exposures @ matrices[row] @ exposures)), shocks)

    return Sample(sigmas * residuals, matrices, law)


class Process(Settings):
    """The `process` section of a study."""

    sweeps_by_default: ClassVar[bool] = False
    """What a spec with neither sweeps nor models runs: the sweeps, or else the default model."""

    @abstractmethod
    def sample(self, days: int, random: np.random.Generator) -> Sample: ...
