"""Principal components: with GARCH factors, the O-GARCH of Alexander and Chibumba (1997)."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.optimize import linear_sum_assignment

from corrrisk.data.history import History
from corrrisk.dependence.factors.base import FactorModel, Rotation
from corrrisk.dependence.matrices import covariance
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats

_NEGLIGIBLE = 1e-12
"""A variance below this share of the largest is mostly rounding."""
_SINGULAR = Note(
    "repair",
    "the covariance matrix is singular",
    "next to no variance for the portfolios that did not move in the window",
)


class Pca(FactorModel):
    """The factors are the eigenvectors of the window's covariance matrix."""

    type: Literal["pca"] = "pca"
    standardize: bool = False
    """Whether to divide each asset by its deviation first, so that volatile ones do not lead."""

    def fit(self, history: History, previous: Rotation | None, seed: int) -> Rotation:
        rotation = principal_components(history.returns, self.components, self.standardize)
        return aligned(rotation, previous, slice(0, rotation.modelled))


def principal_components(
    returns: Floats, components: int | None, standardize: bool = False
) -> Rotation:
    """All components of (days, assets), largest first. Those that do not vary are not modelled.

    They are kept all the same, since the assets' means, and later days, have a part in them.
    """
    matrix, units = covariance(returns), np.ones(returns.shape[1])
    if standardize:
        own = np.diag(matrix)
        units = np.sqrt(np.where(own > _NEGLIGIBLE**2 * own.max(), own, own.max()))
    variances, axes = np.linalg.eigh(matrix / np.outer(units, units))
    # An eigenvector's sign is arbitrary. Unequal weights fix it even for (1, −1).
    leaning = (1 / np.sqrt(np.arange(1, len(axes) + 1))) @ axes
    axes = (axes * np.where(leaning < 0, -1.0, 1.0))[:, ::-1]
    least = _NEGLIGIBLE * variances[-1]
    rank = int(np.sum(variances > least))
    return Rotation(
        unmixing=axes / units[:, None],
        loadings=axes.T * units,
        modelled=min(rank, components or rank),
        floor=math.sqrt(least),
        notes=(_SINGULAR,) if rank < len(axes) else (),
    )


def aligned(rotation: Rotation, previous: Rotation | None, among: slice) -> Rotation:
    """The factors `among`, each in the place and with the sign of its nearest in `previous`."""
    if previous is None:
        return rotation
    # Row i is the earlier factor i, written in today's factors.
    overlap = previous.unmixing[:, among].T @ rotation.loadings[among].T
    places, order = linear_sum_assignment(np.abs(overlap), maximize=True)
    signs = np.where(overlap[places, order] < 0, -1.0, 1.0)
    unmixing, loadings = rotation.unmixing.copy(), rotation.loadings.copy()
    unmixing[:, among] = unmixing[:, among][:, order] * signs
    loadings[among] = loadings[among][order] * signs[:, None]
    return replace(rotation, unmixing=unmixing, loadings=loadings)
