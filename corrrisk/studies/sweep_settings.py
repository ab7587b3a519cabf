"""The `sweeps` section of a study. The defaults are chapter 3 of the thesis, made small."""

from math import ceil
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from corrrisk.dependence.proxies import SHORTEST_LOOKBACK, Proxy
from corrrisk.settings import Settings

Count = Annotated[int, Field(ge=1, strict=True)]
Lookback = Annotated[int, Field(ge=SHORTEST_LOOKBACK, strict=True)]
Response = Literal["proxy", "true"]
Estimator = Literal["window", "knn", "knn_idw", "knn_uniform", "forest"]


class Refits(Settings):
    """Days between trainings. In between, only the query moves."""

    knn: Count = 1
    forest: Count = 250
    bootstrap: Count = 500
    """For either learner on a resampled training set."""


class Bands(Settings):
    """Percentile bands around each of `estimators`, with the first proxy, on the first path."""

    lookback: Lookback = 21
    days: Count = 100
    """The last so many of the scored days."""
    level: float = Field(0.99, gt=0, lt=1)
    resamples: Count = 200

    @model_validator(mode="after")
    def _reach_the_tails(self) -> Self:
        if self.resamples < (needed := ceil(round(2 / (1 - self.level), 6)) - 1):
            raise ValueError(
                f"a band at level {self.level:g} needs at least {needed} resamples, not "
                f"{self.resamples}; raise resamples or lower level"
            )
        return self


class Sweeps(Settings):
    training_days: Count = 1000
    """The days before the first scored one, and the length of a forest's rolling window."""
    proxies: tuple[Proxy, ...] = Field(("pearson", "kendall"), min_length=1)
    responses: tuple[Response, ...] = Field(("proxy", "true"), min_length=1)
    """What the learners are taught: the next window's correlation, or the true one."""
    lookbacks: tuple[Lookback, ...] = Field((3, 5, 10, 21, 50, 100), min_length=1)
    estimators: tuple[Estimator, ...] = Field(("window", "knn", "knn_idw", "forest"), min_length=1)
    """Those of the sweep over `lookbacks`, and of the bands."""
    neighbors: tuple[Count, ...] = (5, 25, 100, 400, 900)
    trees: tuple[Count, ...] = (1, 10, 100)
    lookback: Lookback = 10
    """The window in the sweeps over `neighbors` and `trees`."""
    extremes: Literal["decimal", "percent", "standardized", "none"] = "decimal"
    """As in the learners, but `decimal` feeds the extreme returns in as they are."""
    tau_to_rho: bool = False
    """As in the learners, but off, as in the thesis."""
    resamples: int = Field(8, ge=0, strict=True)
    """For the split into squared bias and variance; 0 leaves it out."""
    refit_every: Refits = Refits()
    bands: Bands | None = Bands()

    @field_validator(
        "proxies", "responses", "lookbacks", "estimators", "neighbors", "trees", mode="before"
    )
    @classmethod
    def _as_list(cls, values: object) -> object:
        return [values] if isinstance(values, int | str) else values

    @field_validator("responses", mode="before")
    @classmethod
    def _true_is_a_word(cls, values: object) -> object:
        listed = values if isinstance(values, list | tuple) else [values]
        return ["true" if value is True else value for value in listed]

    @field_validator("proxies", "responses", "estimators")
    @classmethod
    def _each_once(cls, values: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(values))

    @field_validator("lookbacks", "neighbors", "trees")
    @classmethod
    def _in_order(cls, values: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(values)))

    @field_validator("resamples")
    @classmethod
    def _enough_for_a_variance(cls, resamples: int) -> int:
        if resamples == 1:
            raise ValueError("one resample has no variance; write 2 or more, or 0 for no split")
        return resamples
