"""All that is known about one day on its eve."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from corrrisk.dependence.base import CorrelationFit, Evidence
from corrrisk.dependence.constant import ConstantFit
from corrrisk.dependence.copulas.base import CopulaFit
from corrrisk.dependence.paths import Dynamic, Recursion
from corrrisk.dependence.pieces import Piece, Streaming
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats, read_only


@dataclass(frozen=True, eq=False)
class Correlations:
    """Tomorrow's valid (series, series) matrix, and the way to the past's and the future's."""

    matrix: Floats
    fit: CorrelationFit
    evidence: Evidence
    modelled: bool = True
    """False if the identity only stands in, under factors or a copula that needs no matrix."""
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)
    """For what methods derive from these matrices, and would otherwise derive again."""

    @staticmethod
    def identity(evidence: Evidence, series: int) -> "Correlations":
        matrix = read_only(np.eye(series))
        return Correlations(matrix, ConstantFit(matrix), evidence, modelled=False)

    @cached_property
    def path(self) -> Floats:
        return self.fit.path(self.evidence)

    def pieces(self, days: int) -> Iterator[Piece]:
        """At most the last `days` of `path`, without holding them all if the fit can help it."""
        if not isinstance(self.fit, Streaming):
            yield Piece(self.path[-days:], min(len(self.path), days))
            return
        for piece in self.fit.pieces(self.evidence):
            if (early := max(piece.left - days, 0)) < len(piece.matrices):
                yield Piece(piece.matrices[early:], piece.left - early)

    @cached_property
    def recursion(self) -> Recursion:
        if isinstance(self.fit, Dynamic):
            return self.fit.recursion(self.evidence)
        return Recursion(self.matrix)


@dataclass(frozen=True, eq=False)
class Joint:
    """A forecast of the modelled *series*: the assets themselves, or else their factors."""

    margins: Margins
    correlations: Correlations
    loadings: Floats | None = None
    """(factors, assets), if the series are factors."""
    copula: CopulaFit | None = None


@dataclass(frozen=True, eq=False)
class Outlook:
    returns: Floats
    """The window: (days, assets). Between refits the margins reach further back."""
    weights: Floats
    seed: int = 0
    """63 bits, the method's only source of randomness on this day."""
    joint: Joint | None = None

    @property
    def margins(self) -> Margins:
        return self._joint.margins

    @property
    def correlations(self) -> Correlations:
        return self._joint.correlations

    @property
    def copula(self) -> CopulaFit | None:
        return self._joint.copula

    @property
    def _joint(self) -> Joint:
        if self.joint is None:
            raise TypeError("a method that reads margins or correlations must declare `uses_joint`")
        return self.joint

    def to_assets(self, values: Floats) -> Floats:
        """Returns of the series, (..., series), to those of the assets, (..., assets)."""
        loadings = self.joint.loadings if self.joint else None
        return values if loadings is None else values @ loadings

    @cached_property
    def series_weights(self) -> Floats:
        loadings = self.joint.loadings if self.joint else None
        return self.weights if loadings is None else loadings @ self.weights

    @property
    def mean(self) -> float:
        return float(self.series_weights @ self.margins.means[-1])

    @property
    def means(self) -> Floats:
        """Of each asset's weighted return."""
        return np.asarray(self.weights * self.to_assets(self.margins.means[-1]))

    @cached_property
    def exposures(self) -> Floats:
        """The portfolio's return per unit of each series' standardised residual."""
        return np.asarray(self.series_weights * self.margins.sigmas[-1])

    @property
    def covariances(self) -> Floats:
        """Of each asset's weighted return with the portfolio's."""
        by_series = self.margins.sigmas[-1] * (self.correlations.matrix @ self.exposures)
        return np.asarray(self.weights * self.to_assets(by_series))

    def by_asset(self, standardized: Floats) -> Floats:
        """Standardised residuals, (scenarios, series), to each asset's weighted return."""
        returns = self.margins.means[-1] + self.margins.sigmas[-1] * standardized
        return np.asarray(self.weights * self.to_assets(returns))

    @property
    def mean_correlation(self) -> float:
        """Over the pairs of assets; NaN if there is none, or the model has no matrix."""
        assets = len(self.weights)
        if self.joint is None or assets < 2:
            return np.nan
        if self.joint.loadings is not None:
            if len(self.joint.loadings) == 1:
                return np.nan
            scaled = self.margins.sigmas[-1][:, None] * self.joint.loadings
            total = np.square((scaled / np.linalg.norm(scaled, axis=0)).sum(axis=1)).sum()
        else:
            total = self.correlations.matrix.sum() if self.correlations.modelled else np.nan
        return float(total - assets) / (assets * (assets - 1))
