"""Copulas that take their matrix from the correlation model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from corrrisk.dependence.base import Evidence
from corrrisk.dependence.copulas.base import CopulaFit, CopulaModel
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True)
class GaussianFit:
    parameters: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()


class GaussianCopula(CopulaModel):
    type: Literal["gaussian"] = "gaussian"

    uses_correlation = True

    def fit(
        self, evidence: Evidence, matrix: Floats, previous: CopulaFit | None, seed: int
    ) -> CopulaFit:
        return GaussianFit()
