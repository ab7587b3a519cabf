"""Elliptical laws, under which the portfolio's return is mean + sigma × a standard variable."""

from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.optimize import minimize_scalar

from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.errors import Note
from corrrisk.marginals.laws.base import TOO_NARROW, too_narrow
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.student import INVERSE_DOF_BOUNDS, UnitStudent, student_score
from corrrisk.marginals.laws.student_tails import StudentTails
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.attribution import Linear
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.laws import ClosedForm, StandardLaw
from corrrisk.risk.outlook import Outlook


class NormalMethod(Method):
    type: Literal["normal"] = "normal"

    def forecast(self, outlook: Outlook) -> RiskForecast:
        return _elliptical(outlook, StandardNormal())

    def sampler(self, outlook: Outlook) -> Sampler:
        return CorrelationPaths.gaussian


class StudentMethod(Method):
    """A t law with the same variance as the normal one."""

    type: Literal["t"] = "t"
    dof: float | None = Field(None, gt=2)
    """Degrees of freedom. Left out, they are estimated at each refit."""
    _notes: tuple[Note, ...] = ()

    def fit(self, outlook: Outlook) -> "StudentMethod":
        """Maximum likelihood on the residuals of the portfolio that today's exposures make.

        A past day's residuals are weighted by today's exposures and scaled to variance 1 over
        the window. So the estimate is the same for every correlation model, and cheap.
        """
        if self.dof is not None:
            return self
        dof, notes = _estimate_dof((outlook.margins.standardized @ outlook.exposures).tobytes())
        fitted = StudentMethod(dof=dof)
        fitted._notes = notes
        return fitted

    def forecast(self, outlook: Outlook) -> RiskForecast:
        if self.dof is None:
            return self.fit(outlook).forecast(outlook)
        return replace(_elliptical(outlook, UnitStudent(self.dof)), notes=self._notes)

    def sampler(self, outlook: Outlook) -> Sampler:
        if (dof := self.dof) is None:
            return self.fit(outlook).sampler(outlook)

        def draw(correlation: CorrelationPaths, rng: np.random.Generator, paths: int) -> Floats:
            normal = correlation.gaussian(rng, paths)
            return np.asarray(normal * np.sqrt((dof - 2) / rng.chisquare(dof, paths)))

        return draw


@lru_cache(maxsize=8)
def _estimate_dof(packed: bytes) -> tuple[float, tuple[Note, ...]]:
    """Of the t with the residuals' mean square. Models that share their margins share it too."""
    residuals = np.frombuffer(packed)
    spread = np.sqrt(np.mean(residuals**2))
    z = residuals / spread if spread > 0 else residuals
    best = minimize_scalar(
        lambda inverse: -student_score(1 / inverse, z).log_likelihood,
        bounds=INVERSE_DOF_BOUNDS,
        options={"xatol": 1e-8},
    )
    if too_narrow(UnitStudent(dof := 1 / float(best.x)), z):
        note = Note("fallback", TOO_NARROW, "degrees of freedom fitted to the tails")
        return StudentTails.of(z).dof(1.0), (note,)
    return dof, ()


def _elliptical(outlook: Outlook, standard: StandardLaw) -> RiskForecast:
    covariances = outlook.covariances
    law = ClosedForm(outlook.mean, float(np.sqrt(covariances.sum())), standard)
    return RiskForecast(law, Linear(outlook.means, covariances))
