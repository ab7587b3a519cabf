"""A warning for a model whose VaR is far from what the portfolio's recent returns imply.

Some methods cannot follow some markets: historical simulation sleeps through a change of
volatility, and a constant correlation through a change of sign. The backtest's tests need hundreds
of days to show that, and tomorrow's forecast has no test at all.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from corrrisk.backtest.day import ROUNDING
from corrrisk.backtest.plan import Plan
from corrrisk.backtest.records import Forecast
from corrrisk.data.panel import Panel
from corrrisk.numerics.arrays import Floats, longest_run
from corrrisk.spec.risk import RiskSettings
from corrrisk.warning_codes import coded

FACTOR = 2.0
RECENT_ROWS, _LATEST_ROWS = 60, 20
SPELL = 20
"""In a backtest, the forecasts in a row that must be so far off."""
_TRIMMED, _TRIMMED_DEVIATION = 2, 0.79
"""The largest of the latest moves that a VaR may have forgotten, and what a normal sample keeps."""
_LEVELS, _BEST_LEVEL, _LONGEST_HORIZON = (0.9, 0.999), 0.99, 10
"""Beyond these, heavy tails and mean reversion alone can make such a factor."""
_MOST_TOLD = 8


def implausible(
    forecasts: Mapping[str, Sequence[Forecast]], risk: RiskSettings, panel: Panel, plan: Plan
) -> tuple[str, ...]:
    """`forecasts` are each model's on the plan's days."""
    levels = [level for level in risk.levels if _LEVELS[0] <= level <= _LEVELS[1]]
    horizon = risk.horizons[0]
    if not levels or horizon > _LONGEST_HORIZON:
        return ()
    level = min(levels, key=lambda each: abs(each - _BEST_LEVEL))
    bounds = _recent_deviations(panel, plan) * special.ndtri(level) * horizon**0.5
    found = {}
    for name, listed in forecasts.items():
        days = [day for day in listed if day.horizon == horizon]
        var = np.array([day.var[risk.levels.index(level)] + day.mean for day in days])
        if spells := " and ".join(_spells(var / bounds, [day.date for day in days])):
            found[name] = (
                f"Model {name!r} is far from the market: its {100 * level:g}% VaR is {spells}, "
                "judging by the portfolio's recent returns. Compare it with other models, and look "
                "for a jump or stale prices in the data."
            )
    rest = ", ".join(map(repr, list(found)[_MOST_TOLD:]))
    told = list(found.values())[:_MOST_TOLD] + [f"So are {rest}."] * bool(rest)
    return coded("far_from_market", told)


def _recent_deviations(panel: Panel, plan: Plan) -> Floats:
    """(2, days): the least and the most that each day's portfolio has lately moved, or NaN."""
    rows = np.array(plan.days)
    recent = np.full((len(rows), RECENT_ROWS), np.nan)
    for index in np.flatnonzero(rows >= RECENT_ROWS):
        row = rows[index]
        recent[index] = panel.returns[row - RECENT_ROWS : row] @ plan.positions.weights[row]
    longer, latest = (
        (span - np.median(span, axis=1, keepdims=True)) ** 2
        for span in (recent, recent[:, -_LATEST_ROWS:])
    )
    least = np.sort(latest, axis=1)[:, :-_TRIMMED].mean(axis=1) / _TRIMMED_DEVIATION**2
    bounds = np.sqrt([least, np.maximum(longer.mean(axis=1), latest.mean(axis=1))])
    return np.where(bounds > ROUNDING, bounds, np.nan)


def _spells(ratios: Floats, dates: Sequence[str]) -> Iterator[str]:
    """The longest spell on each side, from VaR's (2, days) ratios to the least and the most."""
    for own, far in (ratios[0], ratios[0] < 1 / FACTOR), (ratios[1], ratios[1] > FACTOR):
        if len(days := dates[(run := longest_run(far))]) >= min(SPELL, len(dates)):
            when = f" from {days[0]} to {days[-1]}" if len(dates) > 1 else ""
            yield f"{np.median(own[run]):.2f} times what would be expected{when}"
