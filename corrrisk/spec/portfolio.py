"""What is held."""

import difflib
from typing import Annotated, Literal

import numpy as np
from pydantic import Discriminator, Tag, field_validator

from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings

Weights = Annotated[
    Annotated[Literal["equal"], Tag("equal")] | Annotated[dict[str, float], Tag("fixed")],
    Discriminator(lambda weights: "fixed" if isinstance(weights, dict) else "equal"),
]


class PortfolioSettings(Settings):
    weights: Weights = "equal"
    """`equal`, or a weight per asset. Weights may be negative, and need not sum to 1."""
    returns: Literal["simple", "log"] = "simple"
    """The portfolio's return is the weighted sum of these. `log` is the papers' approximation."""

    @field_validator("weights")
    @classmethod
    def _holds_something(cls, weights: Weights) -> Weights:
        if isinstance(weights, dict) and not any(weights.values()):
            raise ValueError("no weight differs from zero, so there is no risk to forecast")
        return weights

    def weight_vector(self, assets: tuple[str, ...]) -> Floats:
        """(assets,). An asset that the weights leave out gets 0."""
        if self.weights == "equal":
            return np.full(len(assets), 1 / len(assets))
        for name in self.weights:
            if name not in assets:
                by_case = {asset.casefold(): asset for asset in assets}
                close = difflib.get_close_matches(name.casefold(), by_case, n=1)
                cure = f"Did you mean {by_case[close[0]]!r}?" if close else "Remove it or add it."
                raise InputError(f"portfolio.weights: the data has no asset {name!r}. {cure}")
        return np.array([self.weights.get(asset, 0.0) for asset in assets])
