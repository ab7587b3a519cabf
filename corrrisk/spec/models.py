"""One model: which parts there are to choose from, and how they are put together."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from corrrisk.dependence.constant import Constant
from corrrisk.dependence.dcc import AsymmetricDcc, Dcc
from corrrisk.dependence.ewma import EwmaCorrelation
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.moving_window import MovingWindow
from corrrisk.dependence.regressor import SklearnRegressor
from corrrisk.marginals.marginal import Marginal
from corrrisk.risk.closed_form import NormalMethod, StudentMethod
from corrrisk.risk.filtered import FilteredHistorical
from corrrisk.risk.historical import Historical
from corrrisk.settings import BareWord, Settings

AnyCorrelation = Annotated[
    Constant
    | Dcc
    | AsymmetricDcc
    | EwmaCorrelation
    | MovingWindow
    | Knn
    | RandomForest
    | SklearnRegressor,
    Field(discriminator="type"),
    BareWord,
]
AnyMethod = Annotated[
    NormalMethod | StudentMethod | Historical | FilteredHistorical,
    Field(discriminator="type"),
    BareWord,
]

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
    copula: None = None
    factors: None = None
    method: AnyMethod | None = None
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
    correlation: AnyCorrelation


@dataclass(frozen=True)
class Model:
    """An entry with every gap filled, and without the parts that its method has no use for."""

    name: str
    schedule: Schedule
    method: AnyMethod
    joint: JointModel | None

    def parts(self) -> dict[str, str]:
        """For each part, a text that is equal where two models can share that part's fits."""
        keys, chain = {}, repr(self.schedule)
        if self.joint:
            marginal, correlation = self.joint.marginal, self.joint.correlation
            keys["marginal"] = f"{chain} {marginal.identity()}"
            basis = keys["marginal"] if correlation.uses_margins else chain
            keys["correlation"] = f"{basis} {correlation.identity()}"
        return keys | {"method": " ".join([chain, *keys.values(), self.method.identity()])}

    def identity(self) -> str:
        """Equal for models that differ only in name."""
        return self.parts()["method"]

    def as_entry(self) -> ModelEntry:
        return ModelEntry(
            name=self.name,
            marginal=self.joint.marginal if self.joint else None,
            correlation=self.joint.correlation if self.joint else None,
            method=self.method,
            window=self.schedule.window,
            refit_every=self.schedule.refit_every,
        )
