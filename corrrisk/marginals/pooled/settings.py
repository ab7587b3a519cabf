"""The keys that the pooled learners share."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from corrrisk.settings import Settings

Member = Literal["random_forest", "extra_trees", "gradient_boosting", "neural_network"]

_Trees = Annotated[int, Field(ge=1, le=10_000, strict=True)]
_Leaf = Annotated[int, Field(ge=1, le=10_000, strict=True)]
_Share = Annotated[float, Field(gt=0, le=1)]
_Units = Annotated[int, Field(ge=1, le=1000, strict=True)]
_Penalty = Annotated[float, Field(ge=0, le=1000)]

_FOREST_KEYS = ("trees", "min_leaf", "max_features")
TUNABLE: dict[Member, tuple[str, ...]] = {
    "random_forest": _FOREST_KEYS,
    "extra_trees": _FOREST_KEYS,
    "gradient_boosting": (*_FOREST_KEYS, "learning_rate"),
    "neural_network": ("units", "penalty"),
}
_MOST_CANDIDATES = 200


class SearchGrid(Settings):
    """Values to try in every combination. A key that is left out keeps the learner's value."""

    trees: tuple[_Trees, ...] = ()
    min_leaf: tuple[_Leaf, ...] = ()
    max_features: tuple[_Share, ...] = ()
    learning_rate: tuple[_Share, ...] = ()
    units: tuple[_Units, ...] = ()
    penalty: tuple[_Penalty, ...] = ()


class PooledLearner(Settings):
    learner: Member | Literal["stack"] = "extra_trees"
    """`stack` weighs the other four by their predictions of days that they were not shown."""
    trees: _Trees = 50
    """Of a forest, or the steps of boosting."""
    min_leaf: _Leaf = 10
    """The fewest examples in a leaf."""
    max_features: _Share = 0.333
    """The share of the features that a split chooses from."""
    learning_rate: _Share = 0.05
    """Of boosting."""
    units: _Units = 16
    """In the network's hidden layer."""
    penalty: _Penalty = 1.0
    """On the network's squared weights."""
    epochs: int = Field(50, ge=1, le=10_000, strict=True)
    """The network's passes over the examples."""
    folds: int = Field(4, ge=2, le=20, strict=True)
    """Runs of consecutive days, each of which is predicted from the others."""
    max_examples: int = Field(20_000, ge=100, le=1_000_000, strict=True)
    """A fit with more examples than this takes a random sample of them."""
    grid: SearchGrid = SearchGrid()
    """Searched at every refit, for the least squared error over the folds."""

    @model_validator(mode="after")
    def _grid_suits_the_learner(self) -> Self:
        usable = dict.fromkeys(key for member in self.members for key in TUNABLE[member])
        if idle := [key for key, values in self.grid if values and key not in usable]:
            raise ValueError(
                f"grid: {self.learner} has no use for {idle[0]}; search {', '.join(usable)}"
            )
        for member in self.members:
            if any(count == _MOST_CANDIDATES for count, _ in enumerate(self.candidates(member))):
                raise ValueError(f"grid: over {_MOST_CANDIDATES} combinations; list fewer values")
        return self

    @property
    def members(self) -> tuple[Member, ...]:
        return tuple(TUNABLE) if self.learner == "stack" else (self.learner,)

    def searched(self, member: Member) -> list[str]:
        return [key for key in TUNABLE[member] if getattr(self.grid, key)]

    def candidates(self, member: Member) -> Iterator[Self]:
        """These settings with each combination of the grid's values that matter to `member`."""
        keys = self.searched(member)
        for values in product(*(getattr(self.grid, key) for key in keys)):
            yield self.model_copy(update=dict(zip(keys, values, strict=True)))
