"""What a family of innovation laws provides."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.optimize import Region
from corrrisk.settings import Settings


class Law(Hashable, Protocol):
    """One law with mean 0 and variance 1."""

    @property
    def parameters(self) -> Mapping[str, float]: ...

    def pdf(self, z: Floats) -> Floats: ...

    def cdf(self, z: Floats) -> Floats: ...

    def quantile(self, probability: Floats) -> Floats: ...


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
