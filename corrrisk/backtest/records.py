"""What a block gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from corrrisk.errors import Note


@dataclass(frozen=True, slots=True)
class Estimate:
    """The parameters of one refit. `asset` is empty for a fit that spans the assets."""

    date: str
    asset: str
    parameters: Mapping[str, Any]
    """Numbers, but for a hierarchical copula's `tree`, which is text."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """One model's word on one day and horizon, and what came of it. Lists go by level."""

    date: str
    horizon: int
    realized: float
    var: list[float]
    es: list[float]
    var_se: list[float]
    """Empty unless the law is simulated."""
    mean: float
    sigma: float
    pit: float
    mean_correlation: float
    asset_var: Mapping[str, list[float]]
    sketch: list[list[float]]
    """For a blend's member: its quantiles and its tail means at `blending.SKETCH`."""
    notes: tuple[Note, ...]
    variances: list[float] = field(default_factory=list)
    """If the data are bars: each asset's realized variance, as forecast."""
    taus: list[float] = field(default_factory=list)
    """Likewise, each pair's Kendall tau."""


@dataclass(frozen=True, eq=False)
class Track:
    """One model's way through a block."""

    forecasts: list[Forecast]
    estimates: Mapping[str, list[Estimate]]
    """By part, as in `Model.parts`."""
    contributions: dict[tuple[int, float, str], tuple[float, float]] = field(default_factory=dict)
    """VaR and ES by horizon, level and asset, if the block ends with the day after the data."""


@dataclass(frozen=True, eq=False)
class BlockResult:
    tracks: Mapping[str, Track]
    """By model name."""
    cpu_seconds: float
