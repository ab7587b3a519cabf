"""Student's t about zero, fitted to the tails of a sample.

Values in the centre are only counted: the likelihood is censored there. So neither a mass of
unchanged prices nor one wild value, which would rule a mean square, can mislead it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from corrrisk.marginals.laws.student import INVERSE_DOF_BOUNDS, student_score
from corrrisk.numerics.arrays import Floats

_CENTRE = 0.75
"""The share of the sample that is only counted."""
_NARROWEST_CENTRE = 0.25
"""As a share of the 99th percentile, if most of the sample is zero."""
_LOG_DEVIATIONS = (-5.0, 5.0)
"""The range of the search, in units of the centre's edge."""
_TINY = 1e-8


@dataclass(frozen=True, eq=False)
class StudentTails:
    edge: float
    inside: int
    outside: Floats
    """The sizes beyond the edge, over the edge."""

    @staticmethod
    def of(sample: Floats) -> "StudentTails":
        sizes = np.sort(np.abs(sample))
        centre, far = (float(sizes[int(share * (len(sizes) - 1))]) for share in (_CENTRE, 0.99))
        edge = max(centre, _NARROWEST_CENTRE * far, _TINY)
        outside = sizes[sizes > edge] / edge
        return StudentTails(edge, len(sizes) - len(outside), outside)

    def misfit(self, dof: float, deviation: float) -> float:
        """The negative log-likelihood, up to a constant."""
        spread = deviation / self.edge
        within = 2 * special.stdtr(dof, math.sqrt(dof / (dof - 2)) / spread) - 1
        beyond = student_score(dof, self.outside / spread).log_likelihood
        return len(self.outside) * math.log(spread) - beyond - self.inside * math.log(within)

    def deviation(self, dof: float) -> float:
        """The likeliest standard deviation."""
        half = (dof + 1) / 2
        density = math.exp(math.lgamma(half) - math.lgamma(dof / 2)) / math.sqrt(dof * math.pi)
        squares = self.outside**2

        def slope(level: float) -> float:
            edge = math.sqrt(dof / (dof - 2)) * math.exp(-level)
            lost = 2 * edge * density * (1 + edge * edge / dof) ** -half
            gained = (dof + 1) * float(np.sum(squares / (squares + dof / (edge * edge))))
            within = 2 * float(special.stdtr(dof, edge)) - 1
            return float(gained - len(squares) - self.inside * lost / within)

        low, high = _LOG_DEVIATIONS
        found = slope(low) > 0 > slope(high)
        return self.edge * (math.exp(optimize.brentq(slope, low, high)) if found else 1.0)

    def dof(self, deviation: float | None = None) -> float:
        """The likeliest, for this standard deviation or else along with the likeliest one."""
        best = optimize.minimize_scalar(
            lambda inverse: self.misfit(1 / inverse, deviation or self.deviation(1 / inverse)),
            bounds=INVERSE_DOF_BOUNDS,
            options={"xatol": 1e-8},
        )
        return 1 / float(best.x)
