"""The leading principal components at unit variance. Any rotation leaves them uncorrelated."""

from dataclasses import dataclass, replace

import numpy as np

from corrrisk.dependence.factors.base import Rotation
from corrrisk.dependence.factors.principal import aligned, principal_components
from corrrisk.numerics.arrays import Floats

_GRID = 2.0**-14
"""A search among many optima can turn on the last bit. On this grid, which is far finer than the
sampling error, the same returns in another unit give it the same bits."""


@dataclass(frozen=True, eq=False)
class Whitened:
    """A *turn* is an orthogonal (size, size) matrix; the factors are `series @ turn`."""

    principal: Rotation
    deviations: Floats
    """(size,): of the leading components."""
    series: Floats
    """(days, size), with mean 0 and unit covariance."""

    @staticmethod
    def of(returns: Floats, components: int | None, most: int) -> "Whitened":
        """The first `most` of the modelled components of (days, assets)."""
        principal = principal_components(returns, components)
        leading = returns @ principal.unmixing[:, : min(principal.modelled, most)]
        deviations = leading.std(axis=0)
        series = (leading - leading.mean(axis=0)) / deviations
        return Whitened(principal, deviations, _on_grid(series))

    @property
    def size(self) -> int:
        return len(self.deviations)

    def start(self, previous: Rotation | None) -> Floats:
        """The turn that comes nearest to the earlier factors; without them, none at all."""
        if previous is None or previous.modelled < self.size:
            return np.eye(self.size)
        wanted = self.principal.loadings[: self.size] @ previous.unmixing[:, : self.size]
        left, _, right = np.linalg.svd(_on_grid(self.deviations[:, None] * wanted))
        return np.asarray(left @ right)

    def turned(self, turn: Floats, previous: Rotation | None) -> Rotation:
        """All factors: the turned ones first, then the other components as they were."""
        size = self.size
        unmixing, loadings = self.principal.unmixing.copy(), self.principal.loadings.copy()
        unmixing[:, :size] = unmixing[:, :size] / self.deviations @ turn
        loadings[:size] = turn.T * self.deviations @ loadings[:size]
        rotation = replace(self.principal, unmixing=unmixing, loadings=loadings)
        return aligned(rotation, previous, slice(size, rotation.modelled))


def _on_grid(values: Floats) -> Floats:
    return np.asarray(np.rint(values / _GRID) * _GRID + 0.0)  # The sum turns −0 into 0.
