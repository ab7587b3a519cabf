"""Scenarios drawn from the copula, and put through each asset's innovation law."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.dependence.copulas.base import Copula
from corrrisk.dependence.copulas.scores import residual_curves
from corrrisk.dependence.copulas.student import Gaussian
from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.outlook import Outlook
from corrrisk.risk.strata import Strata, steepest
from corrrisk.risk.weighted import ByBatch, Weighted


class MonteCarlo(Method):
    """Without a copula it is Gaussian on the correlation model; factors are independent."""

    type: Literal["monte_carlo"] = "monte_carlo"
    scenarios: int = Field(10_000, ge=100, le=10_000_000)
    """Of one day, rounded up to a multiple of 40. Longer horizons take `risk.paths`."""

    uses_copula = True

    def forecast(self, outlook: Outlook) -> RiskForecast:
        copula, curves = _copula(outlook), residual_curves(outlook.margins.laws)
        exposures, mixers = outlook.exposures, copula.mixers
        coloured = copula.elliptical and outlook.correlations.modelled
        factor = np.linalg.cholesky(outlook.correlations.matrix) if coloured else None

        def residuals(shocks: Floats, rng: np.random.Generator | None = None) -> Floats:
            normals = shocks[mixers:] if factor is None else factor @ shocks[mixers:]
            return curves(copula.scores(normals, shocks[:mixers], rng))

        direction = steepest(lambda shocks: exposures @ residuals(shocks), mixers + len(exposures))
        strata = Strata.along(direction, mixers, self.scenarios, outlook.seed)

        def by_asset() -> Iterator[Floats]:
            return (outlook.by_asset(residuals(*batch).T) for batch in strata.batches())

        surprises = np.concatenate([exposures @ residuals(*batch) for batch in strata.batches()])
        law = Weighted.of(outlook.mean + surprises, strata.weights, strata.replicates, outlook.mean)
        return RiskForecast(law, ByBatch(law, by_asset), var_error=law.var_error)

    def sampler(self, outlook: Outlook) -> Sampler:
        copula, curves = _copula(outlook), residual_curves(outlook.margins.laws)

        def draw(correlation: CorrelationPaths, rng: np.random.Generator, paths: int) -> Floats:
            if copula.elliptical:
                normals = correlation.gaussian(rng, paths)
            else:
                normals = rng.standard_normal((len(curves.values), paths))
            mixing = rng.standard_normal((copula.mixers, paths))
            # Rejection uses up a varying stretch of its stream, which must not shift later days.
            return curves(copula.scores(normals, mixing, rng.spawn(1)[0]))

        return draw

    def asset_var(self, outlook: Outlook, levels: Floats) -> Floats:
        if outlook.joint and outlook.joint.loadings is not None:
            return super().asset_var(outlook, levels)
        margins = outlook.margins
        quantiles = np.array([law.quantile(1 - levels) for law in margins.laws]).T
        return np.asarray(-(margins.means[-1] + margins.sigmas[-1] * quantiles))


def _copula(outlook: Outlook) -> Copula:
    return outlook.copula.copula if outlook.copula else Gaussian()
