"""The experiment spec."""

import datetime
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from corrrisk.data.settings import DataSettings
from corrrisk.dependence.dcc import Dcc
from corrrisk.marginals.marginal import Marginal
from corrrisk.risk.closed_form import NormalMethod
from corrrisk.settings import Settings
from corrrisk.spec.evaluation import EvaluationSettings
from corrrisk.spec.gates import MOST_GATES, Gate, OneOrMany
from corrrisk.spec.models import (
    Model,
    ModelEntry,
    RefitEvery,
    Window,
)
from corrrisk.spec.parts import AnyCopula, AnyCorrelation, AnyFactors, AnyMethod, Scaling
from corrrisk.spec.portfolio import PortfolioSettings
from corrrisk.spec.resolution import resolve
from corrrisk.spec.risk import RiskSettings

MOST_MODELS = 1000
_MODEL_SECTIONS = ("marginal", "correlation", "copula", "factors", "method", "scaling")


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
    copula: AnyCopula | None = None
    """With one, the default method is `monte_carlo`."""
    factors: AnyFactors | None = None
    """With these, the marginal applies to the factors, and no correlation model is needed."""
    method: AnyMethod = NormalMethod()
    scaling: Scaling = "paths"
    """How horizons beyond a day are reached: by simulated paths, or the square root of time."""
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

    @model_validator(mode="after")
    def _parts_go_together(self) -> Self:
        self.resolved_models()
        return self

    def resolved_models(self) -> tuple[Model, ...]:
        sections = {key: getattr(self, key) for key in _MODEL_SECTIONS}
        sections |= {key: getattr(self.backtest, key) for key in ("window", "refit_every")}
        shared = ModelEntry.model_construct(set(self.model_fields_set), name=self.name, **sections)
        return tuple(
            resolve(entry, shared) for entry in self.models or [ModelEntry(name=self.name)]
        )

    def resolved(self) -> dict[str, Any]:
        """The spec with every default and every model written out, ready for JSON."""
        entries = tuple(model.as_entry() for model in self.resolved_models())
        return self.model_copy(update={"models": entries}).model_dump(mode="json")
