"""Principal components: with GARCH factors, the O-GARCH of Alexander and Chibumba (1997)."""

from typing import Literal

import numpy as np

from corrrisk.data.history import History
from corrrisk.dependence.factors.base import FactorModel, Rotation
from corrrisk.dependence.matrices import covariance


class Pca(FactorModel):
    type: Literal["pca"] = "pca"

    def fit(self, history: History, previous: Rotation | None, seed: int) -> Rotation:
        values, axes = np.linalg.eigh(covariance(history.returns))
        axes = axes[:, values > 1e-12 * values[-1]][:, ::-1]
        return Rotation(axes, axes.T, axes.shape[1])
