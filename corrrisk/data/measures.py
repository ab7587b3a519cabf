"""Daily measures made from intraday bars: the 73 features of Mesquita (2024), Tables 4.1 to 4.4.

If every log return is multiplied by c, a feature of dimension d is multiplied by c**d, and a
logarithmic one (its name starts with `log_`) gains d * log(c). `FEATURES[name]` says which.

Of each asset (67), with the dimension in brackets:

- For X in `volume`, `tick_volume`: `X_mean`, `X_variance`, `X_skewness`, `X_kurtosis`,
  `X_squares` (all 0, but in the asset's own unit of volume to the power 1, 2, 0, 0, 2).
- For X in `open_close`, `high_close`, `low_close`, the log ratios within a bar: `X_mean` (1),
  `X_variance` (2), `X_skewness` (0), `X_kurtosis` (0), `X_squares` (2).
- For X in `return`, `positive`, `negative`, the bars' log returns r, max(r, 0) and min(r, 0):
  `X_mean` (1), `X_variance` (2), `X_skewness` (0), `X_kurtosis` (0).
- For X in `rv`, `bpv`, `rv_positive`, `rv_negative`, `jump` (2) and `rq` (4): `X`, `log_X`, and
  the logarithm's means over 5 and 20 days, `log_X_5` and `log_X_20`.
- For the same X: `X_rule` (0), which is 1 if `log_X_5` exceeds `log_X_20`, and else 0.

Of each pair (6): `covariance` (2), `correlation`, `kendall`, `spearman`, `distance_correlation`
and `mutual_information` (0).

None of them includes the overnight move.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from corrrisk.numerics.arrays import Bools, Floats, Ints, read_only

VARIATIONS = ("rv", "bpv", "rv_positive", "rv_negative", "jump", "rq")
RULES = ("rv", "bpv", "jump", "rv_positive", "rv_negative", "rq")
"""The variations again, in the order in which the paper numbers their rules."""
WEEK, MONTH = 5, 20


@dataclass(frozen=True)
class Feature:
    name: str
    dimension: int = 0
    """The power of the returns' scale."""
    logarithmic: bool = False
    volume_dimension: int = 0
    """The power of the unit of volume."""


def _asset_features() -> list[Feature]:
    powers = [("mean", 1), ("variance", 2), ("skewness", 0), ("kurtosis", 0), ("squares", 2)]
    found = []
    for series in ("volume", "tick_volume"):
        found += [Feature(f"{series}_{name}", volume_dimension=power) for name, power in powers]
    for series in ("open_close", "high_close", "low_close"):
        found += [Feature(f"{series}_{name}", power) for name, power in powers]
    for series in ("return", "positive", "negative"):
        found += [Feature(f"{series}_{name}", power) for name, power in powers[:4]]
    for name in VARIATIONS:
        power = 4 if name == "rq" else 2
        found.append(Feature(name, power))
        found += [Feature(f"log_{name}{end}", power, True) for end in ("", f"_{WEEK}", f"_{MONTH}")]
    return found + [Feature(f"{name}_rule") for name in RULES]


ASSET_FEATURES = tuple(feature.name for feature in _asset_features())
PAIR_FEATURES = (
    "covariance",
    "correlation",
    "kendall",
    "spearman",
    "distance_correlation",
    "mutual_information",
)
FEATURES = {feature.name: feature for feature in _asset_features()} | {
    name: Feature(name, 2 if name == "covariance" else 0) for name in PAIR_FEATURES
}


@dataclass(frozen=True, eq=False)
class Measures:
    """Row t holds what is known at the close of the day of returns row t. All is read-only.

    A value is NaN where it cannot be computed: a day with too few bars, a file without volume,
    the logarithm on a day without any move, a mean that lacks its days.
    """

    assets: Floats
    """(days, assets, features)."""
    pairs: Floats
    """(days, pairs, features), the pairs in the order of `np.triu_indices(assets, 1)`."""
    overnight: Floats
    """(days, assets): the log return from the last close to the day's first open."""
    includes_overnight: bool
    """Whether the panel's returns are close to close, and so include that move."""
    asset_features: tuple[str, ...] = ASSET_FEATURES
    pair_features: tuple[str, ...] = PAIR_FEATURES

    def __post_init__(self) -> None:
        for name in ("assets", "pairs", "overnight"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    def __len__(self) -> int:
        return len(self.assets)

    def asset(self, name: str) -> Floats:
        """(days, assets): one feature."""
        return self.assets[:, :, self.asset_features.index(name)]

    def pair(self, name: str) -> Floats:
        """(days, pairs): one feature."""
        return self.pairs[:, :, self.pair_features.index(name)]

    @cached_property
    def total_variance(self) -> Floats:
        """(days, assets): the realized variance of the very span that the returns cover."""
        realized = self.asset("rv")
        return read_only(realized + self.overnight**2) if self.includes_overnight else realized

    def rows(self, start: int | None = None, stop: int | None = None) -> "Measures":
        """Some consecutive days, without a copy."""
        days = slice(start, stop)
        return replace(
            self, assets=self.assets[days], pairs=self.pairs[days], overnight=self.overnight[days]
        )

    def select(self, assets: Bools | Ints) -> "Measures":
        """Some assets, by a mask or by positions, with their pairs. All of them cost nothing."""
        count = self.assets.shape[1]
        kept = np.arange(count)[assets]
        if np.array_equal(kept, np.arange(count)):
            return self
        if len(set(kept.tolist())) < len(kept):
            raise ValueError("an asset has no pair with itself, so it can be selected only once")
        numbers = np.zeros((count, count), np.int64)
        numbers[np.triu_indices(count, 1)] = np.arange(self.pairs.shape[1])
        pairs = (numbers + numbers.T)[np.ix_(kept, kept)][np.triu_indices(len(kept), 1)]
        return replace(
            self,
            assets=self.assets.take(kept, axis=1),
            pairs=self.pairs.take(pairs, axis=1),
            overnight=self.overnight.take(kept, axis=1),
        )
