"""One model: as the spec gives it, and as the backtest runs it."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from corrrisk.dependence.factors.portfolio import OwnReturn
from corrrisk.marginals.marginal import Marginal
from corrrisk.risk.blending import Conformal, Weighting
from corrrisk.settings import BareWord, Settings
from corrrisk.spec.parts import AnyCopula, AnyCorrelation, AnyFactors, AnyMethod, Scaling
from corrrisk.spec.presets import PresetName, expand_preset

SHORTEST_WINDOW = 10
MOST_MODELS = 1000
_MOST_MEMBERS = 100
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


class Member(Settings):
    """A plain model. A section that it sets replaces the one it would inherit, whole."""

    name: str | None = Field(None, min_length=1, coerce_numbers_to_str=True)
    preset: PresetName | None = None
    """Stands for the sections of a named model; those written beside it replace its own."""
    marginal: Marginal | None = None
    correlation: AnyCorrelation | None = None
    copula: AnyCopula | None = None
    factors: AnyFactors | None = None
    method: AnyMethod | None = None
    scaling: Scaling | None = None
    window: Window | None = None
    refit_every: RefitEvery | None = None

    _expand = model_validator(mode="before")(expand_preset)


def _named(member: object) -> object:
    if isinstance(member, dict) and ("combine" in member or member.get("preset") == "recommended"):
        raise ValueError("a combination cannot be a member of another; list its members here")
    return {"like": member} if isinstance(member, str) else member


class CombinedMember(Member):
    like: str | None = None
    """The name of a plain entry of `models` to copy. The bare name says the same."""


class Combination(Weighting):
    """A weighted average of the members' VaR and ES."""

    models: tuple[Annotated[CombinedMember, BeforeValidator(_named)], ...] = Field(
        min_length=1, max_length=_MOST_MEMBERS
    )

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, given: object) -> object:
        return {"models": given} if isinstance(given, list | tuple) else given

    @model_validator(mode="after")
    def _a_weight_each(self) -> Self:
        fixed = self.weights if isinstance(self.weights, tuple) else (1,) * len(self.models)
        if len(fixed) != len(self.models) or not any(fixed):
            raise ValueError("give a weight for each of the models, and not all of them zero")
        return self


Recalibration = Annotated[Conformal, BareWord]


class ModelEntry(Member):
    """One entry of `models`."""

    name: str = Field(min_length=1, coerce_numbers_to_str=True)
    combine: Combination | None = None
    """Makes it an average of other models, which inherit this entry's sections."""
    recalibrate: Recalibration | None = None
    """Tunes its level by its own past breaches."""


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
    sketched: bool = False
    """Whether a blend needs its whole law, and not just its VaR and ES."""
    memories: tuple[int, ...] = ()
    """The outcomes from which a blend's weights, and then its level, are learned."""

    def lookback(self, horizon: int) -> int:
        """The days before a forecast on which a blend needs this model's forecasts too."""
        return sum(memory + horizon - 1 for memory in self.memories)

    def minimum_rows(self, assets: int) -> tuple[int, str]:
        """The shortest window that it can be fitted on, and the part that needs so much."""
        needs = [(SHORTEST_WINDOW, "any model")]
        if self.joint:
            volatility, correlation = self.joint.marginal.volatility, self.joint.correlation
            needs.append((volatility.minimum_rows(), f"volatility {volatility.type}"))
            if factors := self.joint.factors:
                needs.append((factors.minimum_rows(assets), f"factors {factors.type}"))
            if correlation and assets > 1:
                part = f"correlation {correlation.type} on {assets} assets"
                needs.append((correlation.minimum_rows(assets), part))
        return max(needs)

    @property
    def knows_assets(self) -> bool:
        """Whether it says anything of portfolios other than the one that is held."""
        return not (self.joint and isinstance(self.joint.factors, OwnReturn))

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
        return f"{self.parts()['method']} {self.scaling} {self.sketched}"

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
        return [key for key in PARTS if getattr(entry, key) and not getattr(used, key)]


PARTS = ("marginal", "correlation", "copula", "factors", "method")


@dataclass(frozen=True)
class Blend:
    """A model made, after the blocks, from the forecasts of its members."""

    name: str
    members: tuple[Model, ...]
    weighting: Weighting
    recalibrate: Conformal | None

    def as_entry(self) -> ModelEntry:
        members = [
            {"name": member.name.removeprefix(f"{self.name}/")}
            | {key: value for key, value in member.as_entry() if key in _MEMBER_KEYS}
            for member in self.members
        ]
        combine = Combination.model_validate({**dict(self.weighting), "models": members})
        return ModelEntry(name=self.name, combine=combine, recalibrate=self.recalibrate)


_MEMBER_KEYS = Member.model_fields.keys() - {"name"}
