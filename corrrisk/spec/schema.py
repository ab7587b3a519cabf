"""The experiment spec."""

import datetime
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from corrrisk.data.settings import DataSettings
from corrrisk.dependence.dcc import Dcc
from corrrisk.marginals.marginal import Marginal
from corrrisk.risk.closed_form import NormalMethod
from corrrisk.settings import Settings
from corrrisk.spec.evaluation import EvaluationSettings
from corrrisk.spec.gates import MOST_GATES, Gate, OneOrMany
from corrrisk.spec.models import (
    AnyCorrelation,
    AnyMethod,
    JointModel,
    Model,
    ModelEntry,
    RefitEvery,
    Schedule,
    Window,
)
from corrrisk.spec.portfolio import PortfolioSettings

MOST_MODELS = 1000
MOST_LEVELS = 1000
_THINNEST_TAIL = 1e-6


class BacktestSettings(Settings):
    start: datetime.date | None = None
    """The first day to forecast. By default, the first on which every model has a full window."""
    end: datetime.date | None = None
    """The last day to forecast. By default, the last of the data."""
    window: Window = 1000
    """Rows of history, or `expanding` for all of them."""
    refit_every: RefitEvery = 1
    """Between refits, parameters stay and filters move on."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) lies before start ({self.start}); swap them")
        return self


class RiskSettings(Settings):
    levels: tuple[float, ...] = Field((0.95, 0.975, 0.99), min_length=1, max_length=MOST_LEVELS)
    """Confidence levels, such as 0.99."""
    horizons: tuple[Literal[1], ...] = Field((1,), min_length=1)
    """In days."""

    @field_validator("levels", "horizons", mode="before")
    @classmethod
    def _as_list(cls, values: object) -> object:
        return [values] if isinstance(values, int | float | str) else values

    @field_validator("levels", mode="before")
    @classmethod
    def _not_percent(cls, levels: object) -> object:
        for level in levels if isinstance(levels, list | tuple) else [levels]:
            in_percent = isinstance(level, str) and "%" in level
            if in_percent or (isinstance(level, int | float) and not 0 < level < 1):
                raise ValueError(
                    f"{level} is not a level. Write a confidence between 0 and 1: "
                    "0.99 for the 99% VaR, whose tail is 1%"
                )
        return levels

    @field_validator("levels")
    @classmethod
    def _within_bounds(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        cls._not_percent(levels)  # A quoted number has only now become one.
        if not _THINNEST_TAIL <= min(levels) <= max(levels) <= 1 - _THINNEST_TAIL:
            raise ValueError(f"keep levels between {_THINNEST_TAIL:f} and {1 - _THINNEST_TAIL:f}")
        return levels

    @field_validator("levels", "horizons")
    @classmethod
    def _in_order(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(values)))


def _refers_to_the_run(gate: Gate, info: ValidationInfo) -> Gate:
    """`info.data` lacks the sections that have faults of their own."""
    spec, faults = info.data, list[str]()
    if "models" in spec and "name" in spec:
        faults += gate.unknown("model", [entry.name for entry in spec["models"]] or [spec["name"]])
    if risk := spec.get("risk"):
        faults += [*gate.unknown("level", risk.levels), *gate.unknown("horizon", risk.horizons)]
    if evaluation := spec.get("evaluation"):
        faults += gate.unknown("period", list(evaluation.periods))
    if faults:
        raise ValueError(" Also, ".join(faults))
    return gate


class Spec(Settings):
    """A backtest: data, a portfolio, and the models to hold against each other."""

    name: str = Field("backtest", min_length=1, coerce_numbers_to_str=True)
    """By default, the stem of the spec's file."""
    seed: int = Field(7, ge=0)
    data: DataSettings = DataSettings()
    portfolio: PortfolioSettings = PortfolioSettings()
    backtest: BacktestSettings = BacktestSettings()
    marginal: Marginal = Marginal()
    correlation: AnyCorrelation = Dcc()
    copula: None = None
    factors: None = None
    method: AnyMethod = NormalMethod()
    risk: RiskSettings = RiskSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    models: tuple[ModelEntry, ...] = Field((), max_length=MOST_MODELS)
    """Without entries, the sections above are the one model, called `name`."""
    gates: Annotated[
        tuple[Annotated[Gate, AfterValidator(_refers_to_the_run)], ...],
        Field(max_length=MOST_GATES),
        OneOrMany,
    ] = ()
    """What must hold, or the exit code is 3. Last, as each is checked against the keys above."""

    @field_validator("models")
    @classmethod
    def _named_once(cls, models: tuple[ModelEntry, ...]) -> tuple[ModelEntry, ...]:
        for name, count in Counter(entry.name for entry in models).items():
            if count > 1:
                raise ValueError(f"{count} models are called {name!r}; give each its own name")
        return models

    def resolved_models(self) -> tuple[Model, ...]:
        return tuple(self._resolve(entry) for entry in self.models or [ModelEntry(name=self.name)])

    def _resolve(self, entry: ModelEntry) -> Model:
        method = entry.method or self.method
        joint = JointModel(entry.marginal or self.marginal, entry.correlation or self.correlation)
        schedule = Schedule(
            entry.window or self.backtest.window, entry.refit_every or self.backtest.refit_every
        )
        return Model(entry.name, schedule, method, joint if method.uses_joint else None)

    def resolved(self) -> dict[str, Any]:
        """The spec with every default and every model written out, ready for JSON."""
        entries = tuple(model.as_entry() for model in self.resolved_models())
        return self.model_copy(update={"models": entries}).model_dump(mode="json")
