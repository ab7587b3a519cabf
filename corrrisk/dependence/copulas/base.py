"""What a copula provides."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Protocol

from corrrisk.dependence.base import Evidence
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings


class CopulaFit(Protocol):
    @property
    def parameters(self) -> Mapping[str, float]: ...

    @property
    def notes(self) -> tuple[Note, ...]: ...


class CopulaModel(Settings):
    uses_correlation: ClassVar[bool]
    """Whether it takes its matrix from the correlation model."""

    @abstractmethod
    def fit(
        self, evidence: Evidence, matrix: Floats, previous: CopulaFit | None, seed: int
    ) -> CopulaFit:
        """Estimate from two assets or more, or raise `FitError`. `matrix` is the forecast one."""
