"""Ledoit and Wolf's shrinkage of a sample correlation matrix.

With many assets for the days at hand, the large sample eigenvalues are too large and the small
ones too small. Both estimators keep the eigenvectors and pull the eigenvalues together.
"""

from typing import Literal

import numpy as np
from scipy.linalg import lapack

from corrrisk.dependence.base import CorrelationFit, CorrelationModel, Evidence
from corrrisk.dependence.constant import ConstantFit
from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit_sums

Shrinkage = Literal["linear", "nonlinear"]

_NULL_SHARE = 1e-10
_BANDWIDTH_POWER = 0.35


def shrunk_correlation(series: Floats, kind: Shrinkage, known: Floats | None = None) -> Floats:
    """Of (days, assets), whose sample covariance may be `known` already."""
    sample = to_correlation(covariance(series) if known is None else known)
    if kind == "nonlinear":
        return to_correlation(_nonlinear(sample, len(series) - 1))
    share = _linear_share(series, sample)
    return np.asarray((1 - share) * sample + share * np.eye(len(sample)))


def _linear_share(series: Floats, sample: Floats) -> float:
    """The weight of the identity (2004): the sample's own noise, over its distance from there."""
    squares, days = series - series.mean(axis=0), len(series)
    squares *= squares
    lengths = squares @ (1 / np.maximum(squares.mean(axis=0), np.finfo(float).tiny))
    size = float(np.vdot(sample, sample))
    noise = (lengths @ lengths / days - size) / days
    distance = size - len(sample)
    return float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0


def _nonlinear(sample: Floats, freedom: int) -> Floats:
    """Quadratic-inverse shrinkage (2022): each eigenvalue is drawn toward those near it."""
    values, axes, failed = lapack.dsyevd(sample.T, lower=True)  # A fifth faster than `eigh`.
    if failed or not np.isfinite(values).all():
        raise FitError("the sample correlation has no eigenvalues")
    real = values > _NULL_SHARE * values[-1]
    wide = len(values) > freedom and not real.all()
    size = len(values) if wide else int(real.sum())  # Copied columns add no dimension.
    ratio, inverse = size / freedom, 1 / values[real]
    pull, density = _smoothed(inverse, (min(ratio, 1 / ratio) ** 2 / size) ** _BANDWIDTH_POWER)
    strength = pull**2 + density**2
    shrunk = np.zeros(len(values))
    if wide:
        shrunk[~real], shrunk[real] = 1 / ((ratio - 1) * inverse.mean()), 1 / (inverse * strength)
    else:
        mix = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * pull + ratio**2 * strength
        shrunk[real] = 1 / (inverse * mix)
    axes *= np.sqrt(shrunk)
    return np.asarray(axes @ axes.T)


@jit_sums
def _smoothed(inverse: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """The smoothed Stein shrinker at each inverse eigenvalue, and its conjugate."""
    pull, density = np.empty(len(inverse)), np.empty(len(inverse))
    for at in range(len(inverse)):
        by_gap = by_width = 0.0
        for other in range(len(inverse)):
            gap, width = inverse[other] - inverse[at], bandwidth * inverse[other]
            kernel = inverse[other] / (gap * gap + width * width)
            by_gap, by_width = by_gap + kernel * gap, by_width + kernel * width
        pull[at], density[at] = by_gap / len(inverse), by_width / len(inverse)
    return pull, density


class LedoitWolf(CorrelationModel):
    """A constant correlation of the standardised residuals, shrunk."""

    type: Literal["ledoit_wolf"] = "ledoit_wolf"
    shrinkage: Shrinkage = "nonlinear"
    """`linear` mixes in the identity; `nonlinear` treats each eigenvalue on its own."""

    uses_margins = True

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> ConstantFit:
        return ConstantFit(shrunk_correlation(evidence.margins.standardized, self.shrinkage))
