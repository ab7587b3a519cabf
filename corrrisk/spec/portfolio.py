"""The `portfolio` section of a spec."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from corrrisk.data.weights_file import WeightsFile
from corrrisk.settings import Settings


def _form(amounts: object) -> str:
    """A ticker may be called `path`, but its weight is then a number."""
    if isinstance(amounts, dict):
        return "file" if isinstance(amounts.get("path"), str | Path) else "fixed"
    return "file" if isinstance(amounts, WeightsFile) else "equal"


_Fixed = Annotated[dict[str, float], Tag("fixed")]
_File = Annotated[WeightsFile, Tag("file")]
Weights = Annotated[
    Annotated[Literal["equal"], Tag("equal")] | _Fixed | _File, Discriminator(_form)
]
Holdings = Annotated[
    _Fixed | _File, Discriminator(lambda shares: "file" if _form(shares) == "file" else "fixed")
]


class PortfolioSettings(Settings):
    """What is held."""

    weights: Weights = "equal"
    """`equal`, a weight per asset, or `{path: FILE}`. May be negative; need not sum to 1."""
    holdings: Holdings | None = None
    """In place of weights: a number of shares per asset, or `{path: FILE}`. Needs prices."""
    value: float | None = Field(None, gt=0)
    """The money that a weight of 1 stands for. With it, VaR is given in money as well."""
    returns: Literal["simple", "log"] = "simple"
    """The portfolio's return is the weighted sum of these. `log` is the papers' approximation."""
    min_history: int | None = Field(None, ge=30)
    """The rows that a late listing needs before it joins. By default, `backtest.window`."""
    max_gap: int = Field(10, ge=0)
    """An asset leaves after more rows than this without a value, until it has one again."""
    absent: Literal["cash", "rescale"] = "cash"
    """The weight of an asset that has not joined, or has left: held as cash, or spread over the
    rest so that the gross exposure stays. Equal weights are always spread."""

    @property
    def is_equal(self) -> bool:
        return self.weights == "equal" and self.holdings is None

    @field_validator("weights", "holdings")
    @classmethod
    def _holds_something(cls, amounts: Weights | None) -> Weights | None:
        if isinstance(amounts, dict) and not any(amounts.values()):
            raise ValueError("nothing differs from zero, so there is no risk to forecast")
        return amounts

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.holdings is not None and (self.weights != "equal" or self.value is not None):
            raise ValueError("holdings set the weights and the value; give them or the other two")
        return self
