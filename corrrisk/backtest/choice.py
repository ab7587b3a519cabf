"""Choosing weights on the days of one block, from the stages that a backtest would use."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from corrrisk.backtest.day import Day, walk
from corrrisk.backtest.plan import Block
from corrrisk.backtest.scenario_file import append_scenarios
from corrrisk.backtest.stages import Assembly, SharedStages
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Bools, Floats
from corrrisk.risk.base import Method
from corrrisk.risk.bounds import Bounds
from corrrisk.risk.horizons import Paths
from corrrisk.risk.outlook import Outlook
from corrrisk.risk.smooth_programme import maximum_utility, minimum_variance
from corrrisk.risk.tail_programme import NoRatioError, maximum_starr, minimum_cvar
from corrrisk.spec.allocation import AllocationSettings, Baseline
from corrrisk.spec.models import Model

NO_RATIO = "the weights of least CVaR"
UNSOLVED = "the most equal weights within the bounds"


@dataclass(frozen=True, eq=False)
class Assignment:
    """A block, and what is to be chosen in it."""

    block: Block
    due: Bools
    """(days,): on which of them weights are chosen."""
    settings: AllocationSettings
    bounds: Bounds
    baselines: Mapping[str, Baseline]
    """Which of the block's models are baselines, by name."""
    exported: tuple[str, ...]
    export_to: Path | None

    def first_day(self) -> "Assignment":
        return replace(self, block=self.block.first_day(), due=np.ones(1, bool), export_to=None)


@dataclass(frozen=True, eq=False)
class Choice:
    date: str
    """The day for which it is made."""
    model: str
    weights: Floats | None
    """(assets,), on a day of rebalancing."""
    notes: tuple[Note, ...]


def choose_block(task: Assignment) -> list[Choice]:
    stages = SharedStages()
    choosers = [_Chooser(model, stages, task) for model in task.block.models]
    choices = []
    for day, due, members in zip(walk(task.block), task.due, task.block.members, strict=True):
        choices += [chooser.advance(day, due, members) for chooser in choosers]
        stages.end_day()
    return choices


def optimise(
    scenarios: Floats, settings: AllocationSettings, bounds: Bounds
) -> tuple[Floats, tuple[Note, ...]]:
    """Weights for these simple returns, (scenarios, assets), and any rule that stood in."""
    try:
        if not np.isfinite(scenarios).all():
            raise FitError("a scenario is not finite")
        if settings.objective == "variance":
            return minimum_variance(scenarios, bounds), ()
        if settings.objective == "crra":
            return maximum_utility(scenarios, settings.risk_aversion, bounds), ()
        notes: tuple[Note, ...] = ()
        if settings.objective == "starr":
            try:
                return maximum_starr(scenarios, settings.level, bounds), ()
            except NoRatioError as error:
                notes = (Note("fallback", str(error), NO_RATIO),)
        return minimum_cvar(scenarios, settings.level, bounds), notes
    except FitError as error:
        return bounds.most_equal(), (Note("fallback", str(error), UNSOLVED),)


class _Chooser:
    """One model's way through the block. Its stages move on daily, whether or not it chooses."""

    def __init__(self, model: Model, stages: SharedStages, task: Assignment) -> None:
        self._model, self._stages, self._task = model, stages, task
        self._keys, self._baseline = model.parts(), task.baselines.get(model.name)
        self._method: Method = model.method
        self._columns = {asset: column for column, asset in enumerate(task.block.assets)}

    def advance(self, day: Day, due: bool, members: Bools) -> Choice:
        task, name = self._task, self._model.name
        if self._baseline == "equal":
            return Choice(day.date, name, members / max(members.sum(), 1) if due else None, ())
        outlook, notes = self._outlook(day) if day.history.assets else (None, ())
        notes = day.notes + notes
        if not due:
            return Choice(day.date, name, None, notes)
        weights = np.zeros(len(members))
        if members.any():
            scenarios = self._scenarios(day, outlook)
            if task.export_to and name in task.exported:
                append_scenarios(task.export_to, day.eve, name, scenarios)
            allowed = task.bounds.of(members)
            weights[members], own = optimise(scenarios[:, members], task.settings, allowed)
            notes += own
        return Choice(day.date, name, weights, notes)

    def _outlook(self, day: Day) -> tuple[Outlook, tuple[Note, ...]]:
        model, window = self._model, day.history.returns[-day.window :]
        outlook = Outlook(window, day.weights, day.seed(model.method))
        notes: tuple[Note, ...] = ()
        if model.joint:
            assembly = Assembly(self._stages, self._keys, model.joint)
            outlook, notes = replace(outlook, joint=assembly.joint(day)), assembly.notes
        if day.refit:
            self._method = model.method.fit(outlook)
        return outlook, notes

    def _scenarios(self, day: Day, outlook: Outlook | None) -> Floats:
        """Simple returns: (scenarios, all assets), with NaN for those that may not be held."""
        risky = np.empty((1, 0)) if outlook is None else self._drawn(outlook)
        scenarios = np.full((len(risky), len(self._columns)), np.nan)
        scenarios[:, [self._columns[asset] for asset in day.history.assets]] = risky
        for asset, _, rate in day.cash:
            scenarios[:, self._columns[asset]] = rate
        simple = scenarios if self._task.block.compounded else np.expm1(scenarios)
        return np.asarray(np.maximum(simple, -1.0))

    def _drawn(self, outlook: Outlook) -> Floats:
        if outlook.joint is None and self._baseline != "bootstrap":
            return outlook.returns
        settings = self._task.settings
        # Over one day there is nothing to compound, and prices are floored only after the shift.
        drawn = Paths(self._method, outlook, settings.scenarios, compounded=False).scenarios(1)
        if outlook.joint is None or settings.means == "drawn":
            return drawn
        # The mean of a few thousand draws errs by as much as a daily mean is large.
        own = outlook.to_assets(outlook.margins.means[-1])
        means = own if settings.means == "model" else outlook.returns.mean(axis=0)
        return np.asarray(drawn - drawn.mean(axis=0) + means)
