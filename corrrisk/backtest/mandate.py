"""What an allocation will do, and what can be refused before anything is fitted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from corrrisk.backtest.checks import check_plan
from corrrisk.backtest.plan import Plan, make_plan
from corrrisk.data.files.account import listing, suggestion
from corrrisk.data.panel import Panel
from corrrisk.dependence.copulas.hierarchical import HierarchicalCopula
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools
from corrrisk.risk.asset_returns import simulates
from corrrisk.risk.bounds import Bounds
from corrrisk.risk.historical import Historical
from corrrisk.spec.allocation import Baseline
from corrrisk.spec.models import Blend, ModelEntry
from corrrisk.spec.risk import RiskSettings
from corrrisk.spec.schema import Spec

_FEWEST_IN_TAIL = 10


@dataclass(frozen=True, eq=False)
class Mandate:
    models: tuple[str, ...]
    """The spec's, and then the baselines."""
    baselines: Mapping[str, Baseline]
    exported: tuple[str, ...]
    plan: Plan
    due: Bools
    """For each of the panel's rows, whether weights are chosen for it."""
    bounds: Bounds
    warnings: tuple[str, ...]


def check_allocation(spec: Spec) -> None:
    """What can be refused without the data."""
    if unfit := [m.name for m in spec.outputs() if isinstance(m, Blend) or not m.knows_assets]:
        raise InputError(
            f"models: {listing(unfit)} cannot allocate. A model with `combine`, `recalibrate` or "
            "`factors: portfolio` forecasts one portfolio's risk, and has no scenarios of the "
            "assets. Remove it, or choose another, such as `preset: fhs`."
        )
    if spec.allocation.stop_loss and spec.data.kind != "bars":
        raise InputError(
            "allocation.stop_loss needs prices within the day, but the data is daily. Remove it, "
            "or give intraday data with data.kind: bars."
        )


def make_mandate(spec: Spec, panel: Panel) -> Mandate:
    baselines = _baselines(spec)
    run = _as_backtest(spec, baselines)
    models = tuple(model.name for model in run.resolved_models())
    plan, bounds = make_plan(run, panel), _bounds(spec, panel)
    members, days = plan.positions.members, plan.days
    due = np.zeros(len(members), bool)
    due[days.start : days.stop : spec.allocation.rebalance_every] = True
    # An asset that leaves is sold at once, and money that had nowhere to go does not wait.
    forced = np.asarray((members[:-1] & ~members[1:]).any(axis=1) | ~members[:-1].any(axis=1))
    due[days] |= forced[days.start - 1 : days.stop - 1]
    for row in np.flatnonzero(due & members.any(axis=1)).tolist():
        _require_room(bounds.of(members[row]), f"{panel.dates[row]:%Y-%m-%d}")
    drawing = [name for name in models if baselines.get(name) != "equal"]
    warnings = (*_doubts(spec), *check_plan(run, panel, plan))
    return Mandate(models, baselines, _exported(spec, drawing), plan, due, bounds, warnings)


def _baselines(spec: Spec) -> dict[str, Baseline]:
    taken, named = {model.name for model in spec.outputs()}, {}
    for baseline in spec.allocation.baselines:
        name: str = baseline
        while name in taken:
            name = f"baseline-{name}"
        named[name] = baseline
    return named


def _as_backtest(spec: Spec, baselines: Mapping[str, Baseline]) -> Spec:
    """The backtest of equal weights, which models every asset that may be held."""
    stated = "window" in spec.backtest.model_fields_set
    window = spec.backtest.window if stated else spec.resolved_models()[0].schedule.window
    plain = {"method": Historical(), "copula": None, "factors": None, "recalibrate": None}
    added = (ModelEntry.model_validate({"name": n, "window": window, **plain}) for n in baselines)
    changes = {
        "models": (*spec.entries(), *added),
        "grid": None,
        "portfolio": spec.portfolio.model_copy(update={"weights": "equal", "holdings": None}),
        "risk": RiskSettings(levels=(spec.allocation.level,)),
    }
    return spec.model_copy(update=changes)


def _bounds(spec: Spec, panel: Panel) -> Bounds:
    own = spec.allocation.asset_bounds
    for name in own:
        if name not in panel.assets:
            raise InputError(
                f"allocation.asset_bounds: the data has no asset {name!r}. "
                f"{suggestion(name, panel.assets)}"
            )
    return Bounds(*np.array([own.get(a, spec.allocation.bounds) for a in panel.assets], float).T)


def _require_room(bounds: Bounds, date: str) -> None:
    if not bounds.feasible:
        raise InputError(
            f"allocation.bounds: weights must sum to 1, but those of the {len(bounds.lower)} "
            f"asset(s) that can be held on {date} can only sum to between {bounds.lower.sum():g} "
            f"and {bounds.upper.sum():g}. Widen allocation.bounds or allocation.asset_bounds."
        )


def _exported(spec: Spec, drawing: list[str]) -> tuple[str, ...]:
    export = spec.allocation.export
    if isinstance(export, bool):
        return tuple(drawing) if export else ()
    for name in export:
        if name not in drawing:
            raise InputError(
                f"allocation.export: no model {name!r} has scenarios. {suggestion(name, drawing)}"
            )
    return export


def _doubts(spec: Spec) -> Iterator[str]:
    settings = spec.allocation
    unused = {
        "portfolio.weights": spec.portfolio.weights != "equal",
        "portfolio.holdings": spec.portfolio.holdings is not None,
        "portfolios": bool(spec.portfolios),
        "gates": bool(spec.gates),
    }
    if keys := [key for key, given in unused.items() if given]:
        yield f"An allocation chooses among all assets, and does not use {' or '.join(keys)}."
    models = spec.resolved_models()
    tail = round(settings.scenarios * (1 - settings.level), 6)
    in_tail = settings.objective in ("cvar", "starr")
    simple = spec.portfolio.returns == "simple"
    drawing = "bootstrap" in settings.baselines or any(simulates(m.method, simple) for m in models)
    if in_tail and drawing and tail < _FEWEST_IN_TAIL:
        yield (
            f"Only {tail:g} of the {settings.scenarios} scenarios lie beyond level "
            f"{settings.level:g}, so the weights are mostly chance. Raise allocation.scenarios."
        )
    for model in models:
        copula = model.joint.copula if model.joint else None
        if isinstance(copula, HierarchicalCopula) and copula.family == "clayton":
            yield (
                f"Model {model.name!r} draws its nested Clayton copula by rejection, so its "
                "scenarios change by chance at each refit, and its turnover is overstated. Raise "
                "allocation.scenarios or backtest.refit_every, or use family: gumbel."
            )
