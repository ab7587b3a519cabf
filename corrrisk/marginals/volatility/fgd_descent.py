"""Functional gradient descent on the Gaussian loss of a constant correlation R.

A day with the variances f and the standardised residuals z = e / √f loses

    (Σ log f + log det R + z' R⁻¹ z) / 2
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrrisk.marginals.volatility.fgd_kernel import grow, search_leaves
from corrrisk.numerics.arrays import Floats, Ints

SMALLEST_SHARE = 0.1
"""No variance falls below this share of the starting one."""
SMALLEST_EIGENVALUE = 1e-3
"""Of the loss's R. Repeated series, or more series than days, would leave it without an inverse."""
_CLEARLY_MORE = 1 + 1e-6
"""Repeated series save the same loss. Rounding must not choose between them."""


@dataclass(frozen=True, eq=False)
class Tree:
    """An addition to one series' variance. `fgd_kernel` explains the splits."""

    series: int
    parents: Ints
    features: Ints
    thresholds: Floats
    values: Floats

    def __call__(self, predictors: Floats) -> Floats:
        """(features, days) to (days,)."""
        leaves = np.zeros(predictors.shape[1], np.int64)
        splits = zip(self.parents, self.features, self.thresholds, strict=True)
        for new, (parent, feature, threshold) in enumerate(splits, 1):
            leaves[(leaves == parent) & (predictors[feature] > threshold)] = new
        return self.values[leaves]


@dataclass(frozen=True, eq=False)
class Examples:
    predictors: Floats
    """(features, days)."""
    residuals: Floats
    """(series, days), like the starting variances."""
    start: Floats

    def __getitem__(self, days: slice) -> "Examples":
        parts = self.predictors, self.residuals, self.start
        return Examples(*(part[:, days].copy() for part in parts))


@dataclass(frozen=True, eq=False)
class Loss:
    """The loss under the correlation of the standardised residuals `z`: (series, days)."""

    z: Floats

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        lengths = np.linalg.norm(self.z, axis=1, keepdims=True)
        units = self.z / np.where(lengths > 0, lengths, 1.0)
        values, vectors = np.linalg.eigh(units @ units.T)
        return np.maximum(values, SMALLEST_EIGENVALUE), vectors

    @property
    def singular(self) -> bool:
        return bool(self._spectrum[0][0] == SMALLEST_EIGENVALUE)

    @cached_property
    def precision(self) -> Floats:
        values, vectors = self._spectrum
        return np.asarray((vectors / values) @ vectors.T)

    def __call__(self, residuals: Floats, variances: Floats) -> float:
        """Summed over the days of two (series, days) arrays."""
        z = residuals / np.sqrt(variances)
        determinants = np.log(variances).sum() + z.shape[1] * np.log(self._spectrum[0]).sum()
        return float(determinants + np.sum(z * (self.precision @ z))) / 2


def descend(
    examples: Examples, leaves: int, min_leaf: int, shrinkage: float
) -> Iterator[tuple[Tree, Loss]]:
    """Each step's tree, and the loss with R estimated after it. Ends when nothing improves."""
    order = np.argsort(examples.predictors, axis=1, kind="stable")
    ordered = np.take_along_axis(examples.predictors, order, axis=1)
    residuals, variances = examples.residuals, examples.start.copy()
    floors, loss = SMALLEST_SHARE * variances, Loss(residuals / np.sqrt(variances))
    while True:
        pulls, diagonal = loss.precision @ loss.z, loss.precision.diagonal()[:, None]
        downhill = (loss.z * pulls - 1) / (2 * variances)
        own, cross = diagonal * residuals**2, residuals * (pulls - diagonal * loss.z)
        best, most = None, 0.0
        for series, targets in enumerate(downhill):
            parents, features, thresholds, days = grow(order, ordered, targets, leaves, min_leaf)
            terms = variances[series], floors[series], own[series], cross[series]
            shifts, saved = search_leaves(days, len(parents) + 1, *terms)
            if saved > most * _CLEARLY_MORE:
                best, most = Tree(series, parents, features, thresholds, shrinkage * shifts), saved
        if best is None:
            return
        variances[best.series] += best(examples.predictors)
        loss = Loss(residuals / np.sqrt(variances))
        yield best, loss
