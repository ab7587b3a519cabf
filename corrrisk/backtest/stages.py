"""The stages that the models of a block share, so that nothing is fitted twice."""

from corrrisk.backtest.correlation_stage import CorrelationStage
from corrrisk.backtest.day import Day
from corrrisk.backtest.marginal_stage import MarginalStage
from corrrisk.backtest.records import Estimate
from corrrisk.errors import Note
from corrrisk.marginals.margins import Margins
from corrrisk.risk.base import Correlations, Outlook
from corrrisk.spec.models import Model


class SharedStages:
    """Each stage moves on once a day, when it is first asked. Keys are those of `Model.parts`."""

    def __init__(self) -> None:
        self._parts: dict[str, dict[str, str]] = {}
        self._marginals: dict[str, MarginalStage] = {}
        self._correlations: dict[str, CorrelationStage] = {}
        self._margins: dict[str, tuple[Margins, tuple[Note, ...]]] = {}
        self._matrices: dict[str, tuple[Correlations, tuple[Note, ...]]] = {}

    def add(self, model: Model) -> dict[str, list[Estimate]]:
        """Set up a model's stages, and return the lists in which their estimates will gather."""
        if model.joint is None:
            return {}
        keys = self._parts[model.name] = model.parts()
        marginal = self._marginals.setdefault(keys["marginal"], MarginalStage(model.joint.marginal))
        correlation = self._correlations.setdefault(
            keys["correlation"], CorrelationStage(model.joint.correlation)
        )
        return {"marginal": marginal.estimates, "correlation": correlation.estimates}

    def end_day(self) -> None:
        self._margins.clear()
        self._matrices.clear()

    def outlook(self, model: Model, day: Day) -> tuple[Outlook, tuple[Note, ...]]:
        window = day.history.returns[-day.window :]
        if model.joint is None:
            return Outlook(window, day.weights), ()
        key = self._parts[model.name]["marginal"]
        if key not in self._margins:
            self._margins[key] = self._marginals[key].advance(day)
        margins, marginal_notes = self._margins[key]
        key = self._parts[model.name]["correlation"]
        if key not in self._matrices:
            given = margins if model.joint.correlation.uses_margins else None
            self._matrices[key] = self._correlations[key].advance(day, given)
        correlations, notes = self._matrices[key]
        return Outlook(window, day.weights, (margins, correlations)), marginal_notes + notes
