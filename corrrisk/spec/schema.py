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
from corrrisk.spec.allocation import AllocationSettings
from corrrisk.spec.evaluation import EvaluationSettings
from corrrisk.spec.gates import MOST_GATES, Gate, OneOrMany
from corrrisk.spec.grid import Grid, named_entry
from corrrisk.spec.models import (
    MOST_MODELS,
    Blend,
    Combination,
    Model,
    ModelEntry,
    Recalibration,
    RefitEvery,
    Window,
)
from corrrisk.spec.parts import AnyCopula, AnyCorrelation, AnyFactors, AnyMethod, Scaling
from corrrisk.spec.portfolio import PortfolioSettings
from corrrisk.spec.presets import PresetName, expand_preset
from corrrisk.spec.resolution import resolve, takes_combination
from corrrisk.spec.risk import RiskSettings

_MOST_PORTFOLIOS = 100
_MODEL_SECTIONS = (
    "marginal",
    "correlation",
    "copula",
    "factors",
    "method",
    "scaling",
    "preset",
    "combine",
    "recalibrate",
)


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
    if "models" in spec and "name" in spec and spec.get("grid", True) is None:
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
    portfolios: dict[str, PortfolioSettings] = Field({}, max_length=_MOST_PORTFOLIOS)
    """Several, by name, that share their fits. Each takes the keys it lacks from `portfolio`."""
    backtest: BacktestSettings = BacktestSettings()
    preset: PresetName | None = None
    """Stands for the sections of a named model, such as `recommended`."""
    marginal: Marginal = Marginal()
    correlation: AnyCorrelation = Dcc()
    copula: AnyCopula | None = None
    """With one, the default method is `monte_carlo`."""
    factors: AnyFactors | None = None
    """With these, the marginal applies to the factors, and no correlation model is needed."""
    method: AnyMethod = NormalMethod()
    scaling: Scaling = "paths"
    """How horizons beyond a day are reached: by simulated paths, or the square root of time."""
    combine: Combination | None = None
    recalibrate: Recalibration | None = None
    risk: RiskSettings = RiskSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    allocation: AllocationSettings = AllocationSettings()
    models: tuple[ModelEntry, ...] = Field((), max_length=MOST_MODELS)
    """Without entries, the sections above are the one model, called `name`."""
    grid: Grid | None = None
    """More models: every combination of the choices that it lists."""
    gates: Annotated[
        tuple[Annotated[Gate, AfterValidator(_refers_to_the_run)], ...],
        Field(max_length=MOST_GATES),
        OneOrMany,
    ] = ()
    """What must hold, or the exit code is 3. Last, as each is checked against the keys above."""

    _expand = model_validator(mode="before")(expand_preset)

    @field_validator("models")
    @classmethod
    def _named_once(cls, models: tuple[ModelEntry, ...]) -> tuple[ModelEntry, ...]:
        for name, count in Counter(entry.name for entry in models).items():
            if count > 1:
                raise ValueError(f"{count} models are called {name!r}; give each its own name")
        return models

    @model_validator(mode="after")
    def _parts_go_together(self) -> Self:
        blends = (each.name for each in self.outputs() if isinstance(each, Blend))
        if any("returns" in book.model_fields_set for book in self.portfolios.values()):
            raise ValueError("portfolios share their returns; set portfolio.returns for all")
        self.books()
        if self.combine and not any(takes_combination(entry) for entry in self.entries()):
            raise ValueError(
                f"every model has parts of its own, so none uses the spec's "
                f"{'preset' if self.preset else 'combine'}; make that an entry of models"
            )
        for gate in self.gates if self.grid else ():
            for fault in gate.unknown("model", [model.name for model in self.outputs()]):
                raise ValueError(f"gates: {fault}")
        names = Counter([*blends, *(model.name for model in self.resolved_models())])
        if repeated := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"two models are called {repeated[0]!r}; give each its own name")
        return self

    def resolved_models(self) -> tuple[Model, ...]:
        """The plain models that have to be run, among them the members of blends."""
        groups = (each.members if isinstance(each, Blend) else [each] for each in self.outputs())
        return tuple(model for group in groups for model in group)

    def outputs(self) -> tuple[Model | Blend, ...]:
        """The models that the results name."""
        shared, entries = self._shared(), self.entries()
        return tuple(resolve(entry, shared, entries) for entry in entries)

    def entries(self) -> tuple[ModelEntry, ...]:
        """Those of `models`, then the grid's. Choices that a model has no use for count once."""
        shared, found = self._shared(), {}
        for sections in self.grid.combinations() if self.grid else ():
            if (method := sections.get("method")) and not method.uses_copula:
                sections.pop("copula", None)
            model = resolve(entry := named_entry(sections), shared, ())
            unused = (model.members[0] if isinstance(model, Blend) else model).unused(entry)
            entry = named_entry({key: sections[key] for key in sections if key not in unused})
            found[entry.name] = entry
        return (*self.models, *found.values()) or (ModelEntry(name=self.name),)

    def _shared(self) -> ModelEntry:
        sections = {key: getattr(self, key) for key in _MODEL_SECTIONS}
        sections |= {key: getattr(self.backtest, key) for key in ("window", "refit_every")}
        return ModelEntry.model_construct(set(self.model_fields_set), name=self.name, **sections)

    def books(self) -> dict[str, "Spec"]:
        """For each of `portfolios`, this spec with that portfolio alone."""
        books = {}
        for name, book in self.portfolios.items():
            own = {key: getattr(book, key) for key in book.model_fields_set}
            replaced = (
                {"weights", "value"} if book.holdings else {"holdings"} if "weights" in own else ()
            )
            common = {key: value for key, value in self.portfolio if key not in replaced}
            portfolio = PortfolioSettings(**common | own)
            books[name] = self.model_copy(
                update={"name": f"{self.name}: {name}", "portfolio": portfolio, "portfolios": {}}
            )
        return books

    def resolved(self) -> dict[str, Any]:
        """The spec with every default and every model written out, ready for JSON."""
        entries = tuple(model.as_entry() for model in self.outputs())
        spelled_out = dict.fromkeys(("preset", "combine", "recalibrate", "grid"))
        return self.model_copy(update={"models": entries, **spelled_out}).model_dump(mode="json")
