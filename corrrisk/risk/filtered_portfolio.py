"""Filtered simulation of the portfolio as a whole.

Today's weights are applied to each past day, and that day's residual is divided by the standard
deviation that the model would have given it. Tomorrow is the forecast deviation times such a
shock. Whatever the model gets wrong on average about *this* portfolio is thereby corrected, and no
matrix is ever inverted.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.dependence.base import CorrelationModel, Projecting
from corrrisk.dependence.footprint import Footprint
from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.dependence.pieces import projected
from corrrisk.errors import FitError, Note
from corrrisk.marginals.jumps import jump_note, without_jumps
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.marginals.laws.student_tails import StudentTails
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.attribution import Linear
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.laws import ClosedForm, ReturnLaw, Scaled, Scenarios
from corrrisk.risk.outlook import Outlook

_SMALLEST_SHARE = 1e-8
"""Of the variance that a day's exposures would have if uncorrelated. A perfect hedge has none."""


@dataclass(frozen=True, eq=False)
class _Shocks:
    values: Floats
    notes: tuple[Note, ...] = ()


class FilteredPortfolio(Method):
    type: Literal["filtered_portfolio"] = "filtered_portfolio"
    shocks: Literal["empirical", "t"] = "empirical"
    """The window's shocks as they are, or the Student's t that best fits their tails."""
    dof: float | None = Field(None, gt=2)
    """Of that t. Left out, they are estimated at each refit."""

    def footprint(self, correlation: CorrelationModel, rows: int, assets: int) -> Footprint:
        return correlation.path_footprint(rows, assets)

    def fit(self, outlook: Outlook) -> "FilteredPortfolio":
        if self.shocks == "empirical" or self.dof is not None:
            return self
        return self.model_copy(update={"dof": StudentTails.of(_shocks(outlook).values).dof()})

    def forecast(self, outlook: Outlook) -> RiskForecast:
        shocks, covariances = _shocks(outlook), outlook.covariances
        law = Scaled(self._law(shocks), float(np.sqrt(covariances.sum())), outlook.mean)
        return RiskForecast(law, Linear(outlook.means, covariances), shocks.notes)

    def _law(self, shocks: _Shocks) -> ReturnLaw:
        if self.shocks == "empirical":
            return Scenarios.of(shocks.values)
        dof, deviation = self._student(shocks)
        return ClosedForm(0.0, deviation, UnitStudent(dof))

    def _student(self, shocks: _Shocks) -> tuple[float, float]:
        """Its degrees of freedom and its standard deviation."""
        tails = StudentTails.of(shocks.values)
        dof = self.dof or tails.dof()
        return dof, tails.deviation(dof)

    def sampler(self, outlook: Outlook) -> Sampler:
        """Normal shocks, of which the one in the portfolio's direction is replaced by its own."""
        shocks = _shocks(outlook)
        student = self._student(shocks) if self.shocks == "t" else None
        matrix, factor = outlook.correlations.recursion.shared(0)
        direction = (outlook.exposures / np.sqrt(np.diag(matrix))) @ factor
        direction /= np.linalg.norm(direction)

        def draw(correlation: CorrelationPaths, rng: np.random.Generator, paths: int) -> Floats:
            if student is None:
                own = rng.choice(shocks.values, paths)
            else:
                dof, deviation = student
                own = deviation * np.sqrt((dof - 2) / dof) * rng.standard_t(dof, paths)
            normal = rng.standard_normal((len(direction), paths))
            normal += np.outer(direction, own - direction @ normal)
            return correlation.colour(
                normal, rng.standard_normal((correlation.extra_shocks, paths))
            )

        return draw


def _shocks(outlook: Outlook) -> _Shocks:
    """Kept with the day's correlations, as fitting, forecasting and sampling all need them."""
    key = ("portfolio", id(outlook.margins), outlook.weights.tobytes())
    memo = outlook.correlations.memo
    if key not in memo:
        memo[key] = outlook.margins, _standardized(outlook)
    shocks: _Shocks = memo[key][1]
    return shocks


def _standardized(outlook: Outlook) -> _Shocks:
    margins, correlations = outlook.margins, outlook.correlations
    exposures = np.ascontiguousarray(margins.sigmas[:-1] * outlook.series_weights)
    uncorrelated, notes = np.vecdot(exposures, exposures), tuple[Note, ...]()
    if not correlations.modelled or exposures.shape[1] == 1:
        variances = uncorrelated
    elif isinstance(correlations.fit, Projecting):
        variances = correlations.fit.variances(correlations.evidence, exposures)
    else:
        try:
            variances = projected(correlations.pieces(len(outlook.returns)), exposures)
        except FitError as error:
            variances = np.vecdot(exposures @ correlations.matrix, exposures)
            notes = (Note("fallback", str(error), "tomorrow's correlation for past days"),)
    days = min(len(variances), len(outlook.returns))
    floor = _SMALLEST_SHARE * uncorrelated[-days:]
    residuals = margins.ordinary_residuals[-days:] @ outlook.series_weights
    shocks = residuals / np.sqrt(np.maximum(variances[-days:], floor))
    if (ordinary := without_jumps(shocks)) is not shocks:
        notes += (jump_note(),)
    return _Shocks(margins.centred(ordinary), notes)
