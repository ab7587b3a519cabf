"""What a copula provides.

Copulas here speak in *scores*: Φ⁻¹ of the uniforms, which keeps both tails accurate.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from corrrisk.errors import Note
from corrrisk.marginals.laws.base import Law
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings


class Copula(Protocol):
    """One copula, as a map from standard normal shocks to its scores."""

    @property
    def elliptical(self) -> bool:
        """Whether the `normals` must have the day's correlations; else they are independent."""
        ...

    @property
    def mixers(self) -> int:
        """How many further shocks a scenario needs. The weightiest come first."""
        ...

    def scores(self, normals: Floats, mixing: Floats, rng: np.random.Generator | None) -> Floats:
        """(series, scenarios) and (mixers, scenarios) to (series, scenarios).

        `rng` serves what is drawn by rejection. Without it, that part takes its mean.
        """
        ...

    def describe(self, matrix: Floats, assets: tuple[str, ...]) -> Mapping[str, float | str]:
        """Its parameters, and `tau`, `lower_tail` and `upper_tail` as means over the pairs."""
        ...


@dataclass(frozen=True)
class StaticMargin:
    mean: float
    sigma: float
    law: Law


@dataclass(frozen=True, eq=False)
class CopulaFit:
    copula: Copula
    notes: tuple[Note, ...] = ()
    matrix: Floats | None = None
    """An elliptical copula's own, if it takes none from the correlation model."""
    margins: tuple[StaticMargin, ...] = ()
    """If they were estimated with the copula."""
    start: Floats | None = None
    """Where the next search begins."""


class CopulaModel(Settings):
    @property
    @abstractmethod
    def uses_correlation(self) -> bool:
        """Whether it reads the correlation model's matrix."""

    @property
    def daily(self) -> bool:
        """Whether it follows that matrix between refits too."""
        return False

    @abstractmethod
    def fit(self, margins: Margins, matrix: Floats, previous: CopulaFit | None) -> CopulaFit:
        """Estimate from two assets or more, or raise `FitError`. `matrix` is the forecast one."""

    @abstractmethod
    def simpler(self) -> tuple["CopulaModel", str]:
        """What to try when the fit fails, and its name. The last in that chain cannot fail."""


def pairs(matrix: Floats) -> Floats:
    """The entries above the diagonal."""
    return matrix[np.triu_indices(len(matrix), 1)]


def implied_tau(matrix: Floats) -> float:
    """The mean Kendall tau of an elliptical law with this correlation matrix."""
    return float(np.arcsin(pairs(matrix).clip(-1, 1)).mean() * 2 / np.pi)
