"""The `grid` section of a spec: every combination of some choices, as models."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from corrrisk.marginals.marginal import Marginal
from corrrisk.settings import Settings
from corrrisk.spec.models import MOST_MODELS, ModelEntry, RefitEvery, Window
from corrrisk.spec.parts import AnyCopula, AnyCorrelation, AnyFactors, AnyMethod


class Grid(Settings):
    """Each key lists its choices. A model's name joins them, as in `gjr-t_knn-kendall_normal`."""

    marginal: tuple[Marginal, ...] = Field((), min_length=1)
    factors: tuple[AnyFactors | None, ...] = Field((), min_length=1)
    correlation: tuple[AnyCorrelation, ...] = Field((), min_length=1)
    copula: tuple[AnyCopula | None, ...] = Field((), min_length=1)
    method: tuple[AnyMethod, ...] = Field((), min_length=1)
    window: tuple[Window, ...] = Field((), min_length=1)
    refit_every: tuple[RefitEvery, ...] = Field((), min_length=1)

    @field_validator("*", mode="before")
    @classmethod
    def _as_list(cls, choices: object) -> object:
        return choices if isinstance(choices, list | tuple) else [choices]

    @model_validator(mode="after")
    def _a_sensible_size(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("list some choices, such as correlation: [dcc, knn]")
        if (size := math.prod(len(choices) or 1 for _, choices in self)) > MOST_MODELS:
            raise ValueError(f"this makes {size:,} models; the limit is {MOST_MODELS:,}")
        return self

    def combinations(self) -> Iterator[dict[str, Any]]:
        axes = {key: choices for key, choices in self if choices}
        return (dict(zip(axes, chosen, strict=True)) for chosen in product(*axes.values()))


def named_entry(sections: dict[str, Any]) -> ModelEntry:
    labels = [_label(key, section) for key, section in sections.items() if section is not None]
    return ModelEntry(name="_".join(labels) or "plain", **sections)


def _label(key: str, value: object) -> str:
    """A section's type and whatever else differs from its defaults."""
    if isinstance(value, Settings):
        fields = type(value).model_fields
        always = ("type", "volatility")
        shown = [(k, v) for k, v in value if k in always or v != fields[k].default]
        shown.sort(key=lambda item: item[0] not in always)
        return "-".join(_label(*item) for item in shown)
    return value if isinstance(value, str) else f"{key}={value}".replace(" ", "")
