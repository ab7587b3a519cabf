"""Choosing weights on the days of one block, from the stages that a backtest would use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from corrrisk.backtest.day import Day, walk
from corrrisk.backtest.plan import Block
from corrrisk.backtest.scenario_file import append_scenarios
from corrrisk.backtest.stages import Assembly, SharedStages
from corrrisk.errors import FitError, Note
from corrrisk.numerics.arrays import Bools, Floats, Ints
from corrrisk.risk import elliptical_programme, kernel_programme, smooth_programme, tail_programme
from corrrisk.risk.asset_returns import (
    Elliptical,
    asset_covariance,
    asset_surprises,
    simulates,
    standard_law,
)
from corrrisk.risk.base import Method
from corrrisk.risk.bounds import Bounds
from corrrisk.risk.common_draws import CommonDraws
from corrrisk.risk.outlook import Outlook
from corrrisk.risk.tail_programme import NoRatioError
from corrrisk.spec.allocation import AllocationSettings, Baseline
from corrrisk.spec.models import Model

NO_RATIO = "the weights of least CVaR"
UNSOLVED = "the most equal weights within the bounds"
UNSMOOTHED = "the best weights for the unsmoothed draws"


@dataclass(frozen=True, eq=False)
class Assignment:
    """A block, and what is to be chosen in it."""

    block: Block
    first_row: int
    """The data's row for the block's first day."""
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
    for index, day in enumerate(walk(task.block)):
        choices += [chooser.advance(day, index) for chooser in choosers]
        stages.end_day()
    return choices


def optimise(
    returns: Floats | Elliptical, settings: AllocationSettings, bounds: Bounds
) -> tuple[Floats, tuple[Note, ...]]:
    """Weights for simple returns, (scenarios, assets) or exact, and any rule that stood in."""
    solvers = _solvers(returns, settings)
    try:
        numbers = returns.covariance + returns.means if isinstance(returns, Elliptical) else returns
        if not np.isfinite(numbers).all():
            raise FitError("a scenario is not finite")
        try:
            return solvers[settings.objective](bounds), ()
        except NoRatioError as error:
            return solvers["cvar"](bounds), (Note("fallback", str(error), NO_RATIO),)
    except FitError as error:
        return bounds.most_equal(), (Note("fallback", str(error), UNSOLVED),)


def optimise_draws(
    draws: Floats, settings: AllocationSettings, bounds: Bounds
) -> tuple[Floats, tuple[Note, ...]]:
    """As `optimise`, for scenarios that are only a sample of a smooth distribution."""
    weights, notes = optimise(draws, settings, bounds)
    used = {note.used for note in notes}
    if settings.objective not in ("cvar", "starr") or UNSOLVED in used:
        return weights, notes
    ratio = settings.objective == "starr" and NO_RATIO not in used
    try:
        return kernel_programme.refine(draws, settings.level, ratio, bounds, weights), notes
    except FitError as error:
        return weights, (*notes, Note("fallback", str(error), UNSMOOTHED))


def _solvers(
    returns: Floats | Elliptical, settings: AllocationSettings
) -> dict[str, Callable[[Bounds], Floats]]:
    level, aversion = settings.level, settings.risk_aversion
    if isinstance(returns, Elliptical):
        exact, no_reward = elliptical_programme, np.zeros(len(returns.means))
        return {
            "cvar": partial(exact.minimum_cvar, returns, level),
            "starr": partial(exact.maximum_starr, returns, level),
            "variance": partial(smooth_programme.on_frontier, returns.covariance, no_reward),
            "crra": partial(exact.maximum_utility, returns, aversion, settings.scenarios),
        }
    return {
        "cvar": partial(tail_programme.minimum_cvar, returns, level),
        "starr": partial(tail_programme.maximum_starr, returns, level),
        "variance": partial(smooth_programme.minimum_variance, returns),
        "crra": partial(smooth_programme.maximum_utility, returns, aversion),
    }


class _Chooser:
    """One model's way through the block. Its stages move on daily, whether or not it chooses."""

    def __init__(self, model: Model, stages: SharedStages, task: Assignment) -> None:
        self._model, self._stages, self._task = model, stages, task
        self._keys, self._baseline = model.parts(), task.baselines.get(model.name)
        self._method: Method = model.method
        self._columns = {asset: column for column, asset in enumerate(task.block.assets)}

    def advance(self, day: Day, index: int) -> Choice:
        task, name = self._task, self._model.name
        due, members = task.due[index], task.block.members[index]
        if self._baseline == "equal":
            return Choice(day.date, name, members / max(members.sum(), 1) if due else None, ())
        outlook, notes = self._outlook(day) if day.history.assets else (None, ())
        notes = day.notes + notes
        if not due:
            return Choice(day.date, name, None, notes)
        weights = np.zeros(len(members))
        if members.any():
            exact = self._exact(day, outlook, members) if outlook else None
            exported = task.export_to if name in task.exported else None
            if exact is None or exported:
                scenarios, own = self._scenarios(day, outlook, task.first_row + index)
                notes += own
            if exported:
                append_scenarios(exported, day.eve, name, scenarios)
            allowed = task.bounds.of(members)
            if exact:
                weights[members], own = optimise(exact, task.settings, allowed)
            else:
                solve = (
                    optimise_draws if simulates(self._method, task.block.compounded) else optimise
                )
                weights[members], own = solve(scenarios[:, members], task.settings, allowed)
            notes += own
        return Choice(day.date, name, weights, notes)

    def _outlook(self, day: Day) -> tuple[Outlook, tuple[Note, ...]]:
        model, window = self._model, day.history.returns[-day.window :]
        outlook = Outlook(window, day.weights)
        notes: tuple[Note, ...] = ()
        if model.joint:
            assembly = Assembly(self._stages, self._keys, model.joint)
            outlook, notes = replace(outlook, joint=assembly.joint(day)), assembly.notes
        if day.refit:
            self._method = model.method.fit(outlook)
        return outlook, notes

    def _exact(self, day: Day, outlook: Outlook, members: Bools) -> Elliptical | None:
        """Of the members. If log returns are elliptical, simple ones are not."""
        if not self._task.block.compounded or (standard := standard_law(self._method)) is None:
            return None
        risky, covariance = self._risky(day), np.zeros((len(members), len(members)))
        covariance[np.ix_(risky, risky)] = asset_covariance(outlook)
        means = self._with_cash(day, self._means(outlook)[None])[0]
        return Elliptical(means[members], covariance[np.ix_(members, members)], standard)

    def _scenarios(
        self, day: Day, outlook: Outlook | None, row: int
    ) -> tuple[Floats, tuple[Note, ...]]:
        """Simple returns: (scenarios, all assets), with NaN for those that may not be held."""
        risky, notes = self._modelled(day, outlook, row) if outlook else (np.empty((1, 0)), ())
        scenarios = self._with_cash(day, risky)
        simple = scenarios if self._task.block.compounded else np.expm1(scenarios)
        return np.asarray(np.maximum(simple, -1.0)), notes

    def _modelled(self, day: Day, outlook: Outlook, row: int) -> tuple[Floats, tuple[Note, ...]]:
        task, window = self._task, outlook.returns
        count = task.settings.scenarios
        draws = CommonDraws(task.block.seed, count, len(self._columns), self._risky(day))
        if self._baseline == "bootstrap":
            return np.repeat(window, draws.bootstrap(range(row - len(window), row)), axis=0), ()
        if outlook.joint is None:
            return window, ()
        surprises, notes = asset_surprises(self._method, outlook, draws)
        if task.settings.means != "drawn":
            # The mean of a few thousand scenarios can err by as much as a daily mean is large.
            surprises = surprises - surprises.mean(axis=0)
        return self._means(outlook) + surprises, notes

    def _means(self, outlook: Outlook) -> Floats:
        if self._task.settings.means == "window":
            return np.asarray(outlook.returns.mean(axis=0))
        return outlook.to_assets(outlook.margins.means[-1])

    def _risky(self, day: Day) -> Ints:
        return np.array([self._columns[asset] for asset in day.history.assets], np.int64)

    def _with_cash(self, day: Day, risky: Floats) -> Floats:
        """From (rows, modelled assets) to (rows, all assets)."""
        returns = np.full((len(risky), len(self._columns)), np.nan)
        returns[:, self._risky(day)] = risky
        for asset, _, rate in day.cash:
            returns[:, self._columns[asset]] = rate
        return returns
