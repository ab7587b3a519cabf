"""NIG shocks under a covariance that jumps among three matrices: section 3 of the GHICA paper."""

from functools import cache
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.dependence.matrices import to_correlation
from corrrisk.errors import InputError
from corrrisk.marginals.laws.nig import UnitNig
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.fft import IndependentSum
from corrrisk.risk.laws import ClosedForm, ReturnLaw
from corrrisk.studies.processes.base import Process, Sample

_MOST_ASSETS = 100
_MOST_ENTRIES = 50_000_000
"""Of all days' true matrices, which are held at once."""
_STEEPNESS = (1.0, 2.0)
"""The range of the shocks' α, which is also their δ."""
_SPELLS = ((0, 300), (1, 400), (0, 400), (2, 400), (1, 100), (0, 100), (2, 100), (1, 100))
"""Each spell's matrix and days; matrix 0 is the identity. Longer paths start over.

The paper's text gives the spells' lengths, a shift to or from the identity after day 700, and one
between the other two after day 1,800. The rest of the order is ours.
"""


class CovarianceShifts(Process):
    """Returns are the symmetric root of the day's covariance times independent shocks."""

    type: Literal["covariance_shifts"] = "covariance_shifts"
    """The process's name."""
    assets: int = Field(50, ge=2, le=_MOST_ASSETS, strict=True)
    volatility: float = Field(0.01, gt=0, lt=1)
    """Every asset's constant standard deviation."""
    training_days: int = Field(300, ge=0, strict=True)
    """The first days, whose covariance entries are not scored."""

    def sample(self, days: int, random: np.random.Generator) -> Sample:
        self._check(days)
        square = (self.assets, self.assets)
        mixes = np.array(
            [np.eye(self.assets), random.uniform(-1, 1, square), random.normal(size=square)]
        )
        matrices = to_correlation(mixes @ mixes.transpose(0, 2, 1))
        roots = [self.volatility * _root(matrix) for matrix in matrices]
        shapes = random.uniform(*_STEEPNESS, self.assets) ** 2
        laws = [UnitNig(0.0, shape) for shape in shapes.tolist()]
        # A symmetric NIG variable is a normal one whose variance is inverse Gaussian.
        size = (days, self.assets)
        shocks = np.sqrt(random.wald(1.0, shapes, size)) * random.standard_normal(size)
        regimes = np.resize(np.repeat(*np.transpose(_SPELLS)), days)
        returns = np.array(
            [roots[regime] @ row for regime, row in zip(regimes, shocks, strict=True)]
        )

        @cache
        def law(regime: int, weights: bytes) -> ReturnLaw:
            exposures = roots[regime] @ np.frombuffer(weights)
            sigma = float(np.linalg.norm(exposures))
            return ClosedForm(0.0, sigma, IndependentSum(laws, exposures / sigma))

        return Sample(
            returns,
            matrices[regimes],
            lambda row, weights: law(regimes[row], weights.astype(float).tobytes()),
            covariances=(self.volatility**2 * matrices)[regimes[self.training_days :]],
        )

    def _check(self, days: int) -> None:
        if days <= self.training_days:
            raise InputError(
                f"process.training_days: {self.training_days} leaves none of the {days} days to "
                "score. Lower it, or raise days."
            )
        if days > (most := _MOST_ENTRIES // self.assets**2):
            raise InputError(
                f"days: {self.assets} assets allow at most {most:,}, as each day's matrix is kept. "
                "Lower days, and raise replications."
            )


def _root(matrix: Floats) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return np.asarray((axes * np.sqrt(np.maximum(values, 0.0))) @ axes.T)
