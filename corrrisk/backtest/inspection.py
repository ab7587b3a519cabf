"""What a backtest would do, found without fitting anything."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrrisk.backtest.checks import check_plan
from corrrisk.backtest.plan import make_plan
from corrrisk.data.panel import Panel
from corrrisk.data.table import Reading
from corrrisk.errors import InputError
from corrrisk.spec.schema import Spec


@dataclass(frozen=True, eq=False)
class Inspection:
    name: str
    models: tuple[str, ...]
    reading: tuple[Reading, ...]
    assets: pd.DataFrame
    """`asset, first, last, returns, gaps, last_price, mean, deviation, minimum, maximum`."""
    findings: pd.DataFrame
    """`kind, asset, date, detail`."""
    warnings: tuple[str, ...]
    forecast_days: pd.DatetimeIndex
    problem: str | None
    """Why a backtest would be refused. The data is described all the same."""


def inspect(spec: Spec, panel: Panel) -> Inspection:
    days, warnings, problem = panel.dates[:0], panel.warnings, None
    try:
        for book in spec.books().values() or [spec]:
            plan = make_plan(book, panel)
            warnings = tuple(dict.fromkeys(warnings + check_plan(book, panel, plan)))
            days = panel.dates[plan.days.start : plan.days.stop]
    except InputError as error:
        problem = str(error)
    findings = pd.DataFrame(
        [(each.kind.name, each.asset, each.date, each.detail) for each in panel.findings],
        columns=["kind", "asset", "date", "detail"],
    )
    models = tuple(model.name for model in spec.outputs())
    assets = _assets(panel)
    return Inspection(spec.name, models, panel.reading, assets, findings, warnings, days, problem)


def _assets(panel: Panel) -> pd.DataFrame:
    returns = pd.DataFrame(np.where(panel.observed, panel.returns, np.nan), panel.dates)
    rows = []
    for column, asset in enumerate(panel.assets):
        own = returns[column].dropna()
        first, last = own.index.min(), own.index.max()
        gaps = int(((panel.dates >= first) & (panel.dates <= last)).sum()) - len(own)
        price = np.nan if panel.prices is None else panel.prices[-1, column]
        moments = own.mean(), own.std(), own.min(), own.max()
        rows.append((asset, first, last, len(own), gaps, price, *moments))
    names = ["asset", "first", "last", "returns", "gaps", "last_price"]
    return pd.DataFrame(rows, columns=[*names, "mean", "deviation", "minimum", "maximum"])
