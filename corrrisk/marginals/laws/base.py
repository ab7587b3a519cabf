"""What a family of innovation laws provides."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.optimize import Region, Start, minimize
from corrrisk.settings import Settings

_TOLERANCE = 1e-7
_TAIL = 0.01
TOO_NARROW = "the law's tails are far too narrow for the returns"


class Law(Hashable, Protocol):
    """One law with mean 0 and variance 1."""

    @property
    def parameters(self) -> Mapping[str, float]: ...

    def pdf(self, z: Floats) -> Floats: ...

    def cdf(self, z: Floats) -> Floats: ...

    def quantile(self, probability: Floats) -> Floats: ...


def too_narrow(law: Law, z: Floats) -> bool:
    """If half the returns are zero, a heavy-tailed likelihood shrinks the law to fit those."""
    low, high = law.quantile(np.array([_TAIL, 1 - _TAIL]))
    expected = 2 * _TAIL * len(z)
    return bool(np.count_nonzero((z < low) | (z > high)) > 2 * expected + 4 * expected**0.5)


@dataclass(frozen=True, eq=False)
class Score:
    """A sample's log-likelihood, and its derivatives by each observation and by the shape."""

    log_likelihood: float
    by_observation: Floats
    by_shape: tuple[float, ...] = ()


class Family(Settings):
    """Laws indexed by a `shape`, in the coordinates that suit the optimiser."""

    start: ClassVar[tuple[float, ...]] = ()
    region: ClassVar[Region] = Region.of([])

    @abstractmethod
    def score(self, shape: Floats, z: Floats) -> Score: ...

    @abstractmethod
    def law(self, shape: Floats) -> Law: ...

    def fitted(self, shape: Floats, z: Floats) -> Law:
        """The law once `shape` has been estimated along with a volatility that leaves `z`.

        A law that is built from the residuals in a second step does that here.
        """
        return self.law(shape)

    @property
    def second_step(self) -> bool:
        """Whether `fitted` looks at the residuals."""
        return type(self).fitted is not Family.fitted

    def fit(self, z: Floats) -> Law:
        """Estimate from standardised residuals alone, or raise `FitError`."""

        def objective(shape: Floats) -> tuple[float, Floats]:
            score = self.score(shape, z)
            return -score.log_likelihood, -np.array(score.by_shape)

        with np.errstate(all="ignore"):
            found = minimize(objective, Start(np.array(self.start)), self.region, _TOLERANCE)
        return self.fitted(found.point, z)
