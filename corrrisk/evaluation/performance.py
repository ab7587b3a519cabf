"""How a portfolio fared: measures of daily returns after costs, against a riskless rate of 0."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date

import numpy as np
import pandas as pd

from corrrisk.backtest.choice import NO_RATIO, UNSMOOTHED, UNSOLVED
from corrrisk.numerics.arrays import Bools, Floats
from corrrisk.risk.laws import Scenarios, expected_shortfall
from corrrisk.spec.evaluation import Period

_RATIOS = ("sharpe", "sortino", "starr", "omega")


@dataclass(frozen=True)
class Performance:
    """A ratio is NaN where its risk is not positive."""

    days: int
    mean: float
    deviation: float
    downside_deviation: float
    cvar: float
    sharpe: float
    sortino: float
    starr: float
    omega: float
    max_drawdown: float
    wealth: float


def measure(returns: Floats, level: float) -> Performance:
    mean, losses = float(returns.mean()), np.maximum(-returns, 0)
    deviation = float(returns.std(ddof=1)) if len(returns) > 1 else math.nan
    downside = math.sqrt(np.mean(losses**2))
    cvar = float(expected_shortfall(Scenarios.of(returns), np.array([level]))[0])
    wealth = np.cumprod([1.0, *(1 + returns)])
    return Performance(
        days=len(returns),
        mean=mean,
        deviation=deviation,
        downside_deviation=downside,
        cvar=cvar,
        sharpe=_ratio(mean, deviation),
        sortino=_ratio(mean, downside),
        starr=_ratio(mean, cvar),
        omega=_ratio(np.maximum(returns, 0).sum(), losses.sum()),
        max_drawdown=float(drawdowns(wealth).max()),
        wealth=float(wealth[-1]),
    )


def drawdowns(wealth: Floats) -> Floats:
    """The share lost since the highest wealth so far, or since the 1 that it began with."""
    return np.asarray(1 - wealth / np.maximum.accumulate(np.maximum(wealth, 1.0)))


def summarise(returns: pd.DataFrame, events: pd.DataFrame, level: float) -> pd.DataFrame:
    """A row for each model of an allocation's tables."""
    rows = []
    for model, days in returns.dropna(subset="net").groupby("model", sort=False):
        measures = asdict(measure(days["net"].to_numpy(), level))
        own = events[events["model"] == model]
        fitting = own[~own["used"].isin([NO_RATIO, UNSOLVED, UNSMOOTHED])]
        stop_gains = days["stop_gain"] - days["stop_cost"]
        empty = ", ".join(ratio for ratio in _RATIOS if math.isnan(measures[ratio]))
        rows.append(
            {
                "model": model,
                **measures,
                "gross_mean": days["gross"].mean(),
                "turnover": days["turnover"].mean(),
                "costs": days["cost"].sum(),
                "rebalancings": days["rebalanced"].sum(),
                "stops": days["stopped"].sum(),
                "stops_that_helped": (stop_gains > 0).sum(),
                "stop_gain": stop_gains.sum(),
                "no_ratio_days": (own["used"] == NO_RATIO).sum(),
                "solver_failures": own["used"].isin([UNSOLVED, UNSMOOTHED]).sum(),
                "fallbacks": (fitting["kind"] == "fallback").sum(),
                "repairs": (fitting["kind"] == "repair").sum(),
                "notes": f"{empty}: no risk to divide by" if empty else "",
                "stop_costs": days["stop_cost"].sum(),
            }
        )
    return pd.DataFrame(rows)


def summarise_periods(
    returns: pd.DataFrame, events: pd.DataFrame, level: float, periods: Mapping[str, Period]
) -> pd.DataFrame:
    """The same for each `period` that has a return. Wealth starts anew at 1 in each."""
    tables = [
        summarise(_during(returns, period), _during(events, period), level).assign(period=name)
        for name, period in periods.items()
        if _during(returns, period)["net"].notna().any()
    ]
    columns = ["period", *summarise(returns, events, level)]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )


def _during(table: pd.DataFrame, period: Period) -> pd.DataFrame:
    days = table["date"].to_numpy().astype("M8[D]")
    first, last = np.array([period.start or date.min, period.end or date.max], "M8[D]")
    inside: Bools = (first <= days) & (days <= last)
    return table.loc[inside]


def _ratio(gain: float, risk: float) -> float:
    return float(gain / risk) if risk > 0 else math.nan
