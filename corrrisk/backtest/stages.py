"""The stages that the models of a block share, so that nothing is fitted twice."""

from collections.abc import Mapping
from itertools import compress
from typing import Any, ParamSpec, Protocol, TypeVar

from corrrisk.backtest.copula_stage import CopulaStage
from corrrisk.backtest.correlation_stage import CorrelationStage
from corrrisk.backtest.day import Day
from corrrisk.backtest.factor_stage import FactorStage
from corrrisk.backtest.learned_stage import LearnedStage
from corrrisk.backtest.marginal_stage import MarginalStage
from corrrisk.backtest.own_return_stage import OwnReturnStage
from corrrisk.backtest.records import Estimate
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.factors.portfolio import OwnReturn
from corrrisk.errors import Note
from corrrisk.marginals.jumps import jump_note
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.learned import LearnedVolatility
from corrrisk.risk.outlook import Correlations, Joint
from corrrisk.spec.models import JointModel

Value = TypeVar("Value")
Made = TypeVar("Made", covariant=True)
Inputs = ParamSpec("Inputs")


class Stage(Protocol[Inputs, Made]):
    estimates: list[Estimate]

    def advance(
        self, *args: Inputs.args, **kwargs: Inputs.kwargs
    ) -> tuple[Made, tuple[Note, ...]]: ...


class SharedStages:
    """Stages by the keys of `Model.parts`. Each moves on once a day, when it is first asked."""

    def __init__(self) -> None:
        self.stages: dict[str, Stage[..., Any]] = {}
        self.today: dict[str, tuple[Any, tuple[Note, ...]]] = {}

    def estimates(self, key: str) -> list[Estimate]:
        return self.stages[key].estimates if key in self.stages else []

    def end_day(self) -> None:
        self.today.clear()


class Assembly:
    """One model's joint forecast for one day, put together from the shared stages."""

    def __init__(self, shared: SharedStages, keys: Mapping[str, str], model: JointModel) -> None:
        self._shared, self._keys, self._model = shared, keys, model
        self.notes: tuple[Note, ...] = ()

    def _part(
        self, part: str, stage: Stage[Inputs, Value], *args: Inputs.args, **kwargs: Inputs.kwargs
    ) -> Value:
        """Today's value of the part. `stage` is taken on only if the block has none for it yet."""
        key, today = self._keys[part], self._shared.today
        if key not in today:
            today[key] = self._shared.stages.setdefault(key, stage).advance(*args, **kwargs)
        value: Value = today[key][0]
        self.notes += today[key][1]
        return value

    def joint(self, day: Day) -> Joint:
        model, loadings = self._model, None
        if model.factors is None:
            margins = self._margins(day)
        elif isinstance(model.factors, OwnReturn):
            own, loadings = self._part("factors", OwnReturnStage(model.factors), day)
            margins = self._margins(own)
        else:
            rotated = self._part("factors", FactorStage(model.factors), day)
            margins = rotated.completed(self._margins(rotated.day), model.marginal.mean != "zero")
            loadings = rotated.loadings
        joint = Joint(margins, self._correlations(day, margins), loadings)
        if model.copula is None:
            return joint
        return self._part("copula", CopulaStage(model.copula), day, joint)

    def _margins(self, day: Day) -> Margins:
        margins = self._filtered(day)
        self.notes += tuple(map(jump_note, compress(day.history.assets, margins.jumps)))
        return margins

    def _filtered(self, day: Day) -> Margins:
        marginal = self._model.marginal
        if not isinstance(marginal.volatility, LearnedVolatility):
            return self._part("marginal", MarginalStage(marginal), day)
        base = self._part("base", MarginalStage(marginal.base()), day)
        stage = LearnedStage(marginal.volatility, marginal.distribution)
        return self._part("marginal", stage, day, base)

    def _correlations(self, day: Day, margins: Margins) -> Correlations:
        if (model := self._model.correlation) is None:
            return Correlations.identity(Evidence(day.history), margins.sigmas.shape[1])
        given = margins if model.uses_margins else None
        return self._part("correlation", CorrelationStage(model), day, given)
