"""What a factor model provides."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import Field

from corrrisk.data.history import History
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class Rotation:
    """`factors = returns @ unmixing` and `returns = factors @ loadings`, means included.

    The factors are uncorrelated over the window and span all of its variance. The first `modelled`
    get the spec's marginal; the rest keep their variance, and a normal law.
    """

    unmixing: Floats
    """(assets, factors)."""
    loadings: Floats
    """(factors, assets)."""
    modelled: int
    floor: float = 0.0
    """The least standard deviation of the rest, some of which may not vary in the window."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()


class FactorModel(Settings):
    components: int | None = Field(None, ge=1, strict=True)
    """How many factors get the marginal; by default all. The rest keep a constant variance."""

    def minimum_rows(self, assets: int) -> int:
        return 2

    @abstractmethod
    def fit(self, history: History, previous: Rotation | None, seed: int) -> Rotation:
        """Estimate from one asset or more, or raise `FitError`.

        Factors should keep the order and the sign that they had in `previous`, the last fit on the
        same assets, as each one's marginal starts from its namesake's.
        """
