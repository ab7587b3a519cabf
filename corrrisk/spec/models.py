"""One model: as the spec gives it, and as the backtest runs it."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from corrrisk.marginals.marginal import Marginal
from corrrisk.settings import Settings
from corrrisk.spec.parts import AnyCopula, AnyCorrelation, AnyFactors, AnyMethod, Scaling

SHORTEST_WINDOW = 10
_Rows = Annotated[int, Field(ge=SHORTEST_WINDOW)]


def _check_window(window: object) -> object:
    if window == "expanding" or (type(window) is int and window >= SHORTEST_WINDOW):
        return window
    raise ValueError(f"write a whole number of rows, at least {SHORTEST_WINDOW}, or `expanding`")


Window = Annotated[
    int | Literal["expanding"],
    PlainValidator(_check_window, json_schema_input_type=_Rows | Literal["expanding"]),
]
RefitEvery = Annotated[int, Field(ge=1, strict=True)]


class ModelEntry(Settings):
    """One entry of `models`. A section that it sets replaces the spec's own, whole."""

    name: str = Field(min_length=1, coerce_numbers_to_str=True)
    marginal: Marginal | None = None
    correlation: AnyCorrelation | None = None
    copula: AnyCopula | None = None
    factors: AnyFactors | None = None
    method: AnyMethod | None = None
    scaling: Scaling | None = None
    window: Window | None = None
    refit_every: RefitEvery | None = None


@dataclass(frozen=True)
class Schedule:
    """When a model is estimated, and on how much. Only models on one schedule can share fits."""

    window: int | Literal["expanding"]
    refit_every: int


@dataclass(frozen=True)
class JointModel:
    marginal: Marginal
    correlation: AnyCorrelation | None
    copula: AnyCopula | None
    factors: AnyFactors | None


@dataclass(frozen=True)
class Model:
    """An entry with every gap filled, and without the parts that its method has no use for."""

    name: str
    schedule: Schedule
    method: AnyMethod
    joint: JointModel | None
    scaling: Scaling

    def parts(self) -> dict[str, str]:
        """For each part, a text that is equal where two models can share that part's fits."""
        keys, returns = {}, repr(self.schedule)

        def add(part: str, settings: Settings, *inputs: str) -> str:
            keys[part] = f"{type(settings).__name__} {settings.identity()} of ({', '.join(inputs)})"
            return keys[part]

        if joint := self.joint:
            series = add("factors", joint.factors, returns) if joint.factors else returns
            if joint.marginal.base() != joint.marginal:
                series = add("base", joint.marginal.base(), series)
            margins = add("marginal", joint.marginal, series)
            if model := joint.correlation:
                add("correlation", model, margins if model.uses_margins else returns)
            if joint.copula:
                add("copula", joint.copula, *keys.values())
        add("method", self.method, returns, *keys.values())
        return keys

    def identity(self) -> str:
        """Equal for models that differ only in name."""
        return f"{self.parts()['method']} {self.scaling}"

    def as_entry(self) -> ModelEntry:
        return ModelEntry(
            name=self.name,
            method=self.method,
            scaling=self.scaling,
            **vars(self.joint) if self.joint else {},
            **vars(self.schedule),
        )

    def unused(self, entry: ModelEntry) -> list[str]:
        """The sections that the entry sets in vain."""
        used = self.as_entry()
        return [key for key, value in entry if value is not None and getattr(used, key) is None]
