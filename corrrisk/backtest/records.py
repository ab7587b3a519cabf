"""What a block gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from corrrisk.errors import Note
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """The parameters of one refit. `asset` is empty for a fit that spans the assets."""

    date: str
    asset: str
    parameters: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Forecast:
    """One model's word on one day, and what came of it. `var` and `es` are (levels,)."""

    date: str
    realized: float
    var: Floats
    es: Floats
    mean: float
    sigma: float
    pit: float
    mean_correlation: float
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Track:
    """One model's way through a block."""

    forecasts: list[Forecast]
    estimates: Mapping[str, list[Estimate]]
    """By part: `marginal`, `correlation` or `method`."""
    contributions: dict[tuple[float, str], tuple[float, float]] = field(default_factory=dict)
    """VaR and ES by level and asset, if the block ends with the day after the data."""


@dataclass(frozen=True, eq=False)
class BlockResult:
    tracks: Mapping[str, Track]
    """By model name."""
    cpu_seconds: float
