"""The material of the marginal diagnostics."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from corrrisk.backtest.day import walk
from corrrisk.backtest.plan import make_plan
from corrrisk.backtest.stages import Assembly, SharedStages
from corrrisk.data.panel import Panel
from corrrisk.marginals.laws.base import Law
from corrrisk.numerics.arrays import Floats
from corrrisk.spec.schema import Spec


@dataclass(frozen=True, eq=False)
class Residuals:
    fit: str
    asset: str
    standardized: Floats
    law: Law
    parameters: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class FirstWindows:
    returns: Mapping[str, Floats]
    """By asset, up to the last forecast day."""
    residuals: tuple[Residuals, ...]


def first_windows(spec: Spec, panel: Panel) -> FirstWindows:
    """Each distinct marginal's residuals on the window of its first refit.

    Blocks do not keep residuals, which would be most of their size, so this one day is redone.
    """
    plan = make_plan(spec, panel)
    seen: set[str] = set()
    residuals = []
    for model in spec.resolved_models():
        if model.joint is None or (key := model.parts()["marginal"]) in seen:
            continue
        seen.add(key)
        day, stages = next(walk(plan.first_block(model))), SharedStages()
        if day.hedged or not day.history.assets:
            continue
        plain = replace(model.joint, correlation=None, copula=None)
        with threadpool_limits(1):
            margins = Assembly(stages, model.parts(), plain).joint(day).margins
        fitted = zip(stages.estimates(key), margins.standardized.T, margins.laws, strict=False)
        residuals += [
            Residuals(f"{model.name}/marginal", estimate.asset, z, law, estimate.parameters)
            for estimate, z, law in fitted
        ]
    span = slice(plan.days.stop)
    columns = zip(panel.assets, panel.returns[span].T, panel.observed[span].T, strict=True)
    returns = {asset: series[seen] for asset, series, seen in columns if seen.sum() > 1}
    return FirstWindows(returns, tuple(residuals))
