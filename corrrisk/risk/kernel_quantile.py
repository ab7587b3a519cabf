"""Kernel quantile regression (Härdle and Song, 2010) as a forecaster.

Each day of the window is a scenario, which counts for more the more its eve resembled today's. A
local constant fit cannot reach beyond its sample, and would understate a crisis. So it is made on
the standardised return:

    scenario = mean + (r[day] − mean[day]) × sigma / sigma[day]
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.dependence.base import CorrelationModel
from corrrisk.dependence.footprint import Footprint
from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.dependence.pieces import projected
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.kernel_quantile import nearest_rank_weights
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.filtered import decorrelated
from corrrisk.risk.laws import ReturnLaw
from corrrisk.risk.outlook import Outlook

_ROUNDING = 1e-12
_DIGITS = 9
"""Covariates that agree this far, relative to the largest, are tied."""
_LARGEST_RATIO = 100.0
"""Of today's sigma to a past day's. Only a nearly singular matrix gives more."""


@dataclass(frozen=True, eq=False)
class WeightedScenarios:
    """Ascending outcomes, and their positive weights, which sum to 1.

    With equal weights this is `Scenarios`.
    """

    outcomes: Floats
    weights: Floats

    @property
    def mean(self) -> float:
        return float(self.weights @ self.outcomes)

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.weights @ np.square(self.outcomes - self.mean)))

    def cdf(self, outcome: float) -> float:
        """The outcome's mid-rank, if it is given a scenario's usual weight: never 0 or 1."""
        own = self.weights @ self.weights
        below = self.weights @ (1 + np.sign(outcome - self.outcomes)) / 2
        return float((below + own / 2) / (1 + own))

    def place(self, probability: Floats) -> Ints:
        """Of the least outcome at which the weight reaches each probability."""
        return np.searchsorted(np.cumsum(self.weights)[:-1], probability - _ROUNDING)

    def quantile(self, probability: Floats) -> Floats:
        return self.outcomes[self.place(probability)]

    def tail_mean(self, probability: Floats) -> Floats:
        edge = self.quantile(probability)
        beyond = np.minimum(self.outcomes - edge[:, None], 0.0) @ self.weights
        return np.asarray(edge + beyond / probability)


@dataclass(frozen=True, eq=False)
class _Parts:
    law: WeightedScenarios
    by_asset: Floats
    """Each asset's weighted return, (scenarios, assets), in the order of the law's outcomes."""

    def parts(self, law: ReturnLaw, probability: float) -> tuple[Floats, Floats]:
        """As `ByScenario`, with weights."""
        outcomes, weights = self.law.outcomes, self.law.weights
        below = np.diff(np.minimum(np.cumsum(weights), probability), prepend=0.0) / probability
        edge = int(self.law.place(np.array(probability)))
        reach = min(edge, len(outcomes) - 1 - edge) // 2
        rows = slice(edge - reach, edge + reach + 1)
        near = np.average(self.by_asset[rows], axis=0, weights=weights[rows])
        covariances = (weights * (outcomes - self.law.mean)) @ self.by_asset
        shares = covariances / covariances.sum() if covariances.sum() > 0 else covariances * 0
        return near + shares * (outcomes[edge] - near.sum()), below @ self.by_asset


class KernelQuantile(Method):
    type: Literal["kernel_quantile"] = "kernel_quantile"
    covariate: Literal["sigma", "previous_return"] = "sigma"
    """The portfolio's forecast standard deviation, or its last return."""
    span: float = Field(0.75, ge=0.05, le=1)
    """The share of the window's days that get any weight."""

    resamples_window = True

    def footprint(self, correlation: CorrelationModel, rows: int, assets: int) -> Footprint:
        return correlation.path_footprint(rows, assets)

    def forecast(self, outlook: Outlook) -> RiskForecast:
        sigmas, notes = portfolio_sigmas(outlook)
        weights = self._weights(outlook, sigmas)
        days = len(weights)
        past = np.maximum(sigmas[-days - 1 : -1], sigmas[-1] / _LARGEST_RATIO)
        if (past > sigmas[-days - 1 : -1]).any():
            used = f"1/{_LARGEST_RATIO:.0f} of the forecast's"
            notes += (Note("repair", "a past day's sigma is close to 0", used),)
        ratios = np.divide(sigmas[-1], past, out=np.zeros(days), where=past > 0)
        margins = outlook.margins
        residuals = margins.ordinary_residuals[-days:]
        surprises = ratios[:, None] * (outlook.weights * outlook.to_assets(residuals))
        by_asset = outlook.means + margins.centred(surprises)
        outcomes = by_asset.sum(axis=1)
        order = np.argsort(outcomes, kind="stable")
        order = order[weights[order] > 0]
        law = WeightedScenarios(outcomes[order], weights[order])
        return RiskForecast(law, _Parts(law, by_asset[order]), notes)

    def sampler(self, outlook: Outlook) -> Sampler:
        """Filtered historical simulation, in which days are drawn by today's weights."""
        weights = self._weights(outlook, portfolio_sigmas(outlook)[0])
        days = np.ascontiguousarray(decorrelated(outlook)[0][-len(weights) :].T)
        sizes, bounds = np.sqrt(np.mean(days * days, axis=0)), np.cumsum(weights)[:-1]

        def draw(correlation: CorrelationPaths, rng: np.random.Generator, paths: int) -> Floats:
            picked = np.searchsorted(bounds, rng.random(paths), "right")
            extra = sizes[picked] * rng.standard_normal((correlation.extra_shocks, paths))
            return correlation.colour(days.take(picked, axis=1), extra, symmetric=True)

        return draw

    def _weights(self, outlook: Outlook, sigmas: Floats) -> Floats:
        """Of the window's last days: those that have both a sigma and a covariate."""
        x = sigmas
        if self.covariate == "previous_return":
            x = (outlook.returns @ outlook.weights)[-len(sigmas) :]
        x = np.asarray(np.round(x / float(np.abs(x).max() or 1.0), _DIGITS))
        return nearest_rank_weights(x[:-1], x[-1], self.span)


def portfolio_sigmas(outlook: Outlook) -> tuple[Floats, tuple[Note, ...]]:
    """The sigma of today's weights, as forecast for each past day and for today: (days + 1,)."""
    exposures = outlook.series_weights * outlook.margins.sigmas[-len(outlook.returns) - 1 :]
    variances = np.sum(exposures @ outlook.correlations.matrix * exposures, axis=1)
    notes: tuple[Note, ...] = ()
    if outlook.correlations.modelled:
        try:
            past = projected(outlook.correlations.pieces(len(outlook.returns)), exposures[:-1])
        except FitError as error:
            notes = (Note("fallback", str(error), "the forecast's correlation for past days"),)
        else:
            variances = np.append(past, variances[-1])
    return np.sqrt(np.maximum(variances, 0.0)), notes
