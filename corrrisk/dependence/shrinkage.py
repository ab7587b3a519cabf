"""Ledoit and Wolf's shrinkage of a sample correlation matrix.

With many assets for the days at hand, the large sample eigenvalues are too large and the small
ones too small. Both estimators keep the eigenvectors and pull the eigenvalues together.
"""

from typing import Literal

import numpy as np

from corrrisk.dependence.base import CorrelationFit, CorrelationModel, Evidence
from corrrisk.dependence.constant import ConstantFit
from corrrisk.dependence.matrices import covariance, to_correlation
from corrrisk.numerics.arrays import Floats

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
    centred, days = series - series.mean(axis=0), len(series)
    squares = np.square(centred / np.maximum(centred.std(axis=0), np.finfo(float).tiny))
    size = float(np.square(sample).sum())
    noise = (np.square(squares.sum(axis=1)).mean() - size) / days
    distance = size - len(sample)
    return float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0


def _nonlinear(sample: Floats, freedom: int) -> Floats:
    """Quadratic-inverse shrinkage (2022): each eigenvalue is drawn toward those near it."""
    values, axes = np.linalg.eigh(sample)
    real = values > _NULL_SHARE * values[-1]
    wide = len(values) > freedom and not real.all()
    size = len(values) if wide else int(real.sum())  # Copied columns add no dimension.
    ratio, inverse = size / freedom, 1 / values[real]
    width = (min(ratio, 1 / ratio) ** 2 / size) ** _BANDWIDTH_POWER * inverse
    gaps = inverse - inverse[:, None]
    kernel = inverse / (gaps * gaps + width * width)
    pull = (kernel * gaps).mean(axis=1)
    strength = pull**2 + (kernel * width).mean(axis=1) ** 2
    shrunk = np.zeros(len(values))
    if wide:
        shrunk[~real], shrunk[real] = 1 / ((ratio - 1) * inverse.mean()), 1 / (inverse * strength)
    else:
        mix = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * pull + ratio**2 * strength
        shrunk[real] = 1 / (inverse * mix)
    root = axes * np.sqrt(shrunk)
    return np.asarray(root @ root.T)


class LedoitWolf(CorrelationModel):
    """A constant correlation of the standardised residuals, shrunk."""

    type: Literal["ledoit_wolf"] = "ledoit_wolf"
    shrinkage: Shrinkage = "nonlinear"
    """`linear` mixes in the identity; `nonlinear` treats each eigenvalue on its own."""

    uses_margins = True

    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> ConstantFit:
        return ConstantFit(shrunk_correlation(evidence.margins.standardized, self.shrinkage))
