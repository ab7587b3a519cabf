"""Minimum CVaR and maximum STARR, as one linear programme.

Both minimise CVaR(R y) over the multiples y of allowed portfolios, G y ≥ 0, that have cᵀy = 1.
With c = 1 that is the least CVaR (Rockafellar and Uryasev, 2000); with c the means, the least
CVaR per unit of mean. HiGHS is given the dual, which has a row per asset and not per scenario:

    maximise λ   such that   Rᵀq + λ c + Gᵀz = 0,   Σ q = 1,   0 ≤ q ≤ 1 / tail,   z ≥ 0

The multipliers of its rows are y.
"""

import math

import numpy as np
from scipy.optimize import linprog

from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.bounds import Bounds
from corrrisk.risk.laws import tail_size

NO_POSITIVE_MEAN = "no portfolio has a positive mean"
NO_BOUND = "a portfolio gains even in its tail, so STARR has no bound"

_TAILS_AT_FIRST = 3
"""The programme starts with this many times the tail's scenarios, and takes in what it lacks."""
_NIL = 1e-9
"""Of the returns' typical size. A smaller mean or CVaR is rounding."""


class NoRatioError(ArithmeticError):
    """STARR has no maximum that is worth having."""


def minimum_cvar(scenarios: Floats, level: float, bounds: Bounds) -> Floats:
    """`scenarios` are simple returns: (scenarios, assets). Raises `FitError` if HiGHS fails."""
    ones = np.ones(scenarios.shape[1])
    return _least_cvar(_unitless(scenarios), ones, level, bounds)[0]


def maximum_starr(scenarios: Floats, level: float, bounds: Bounds) -> Floats:
    """As `minimum_cvar`, but may also raise `NoRatioError`."""
    returns = _unitless(scenarios)
    means = returns.mean(axis=0)
    if (highest := means @ bounds.best(means)) <= _NIL:
        raise NoRatioError(NO_POSITIVE_MEAN)
    weights, cvar = _least_cvar(returns, means / highest, level, bounds)
    if cvar <= _NIL:
        raise NoRatioError(NO_BOUND)
    return weights


def _unitless(scenarios: Floats) -> Floats:
    """The solver's tolerances are absolute."""
    return scenarios / (float(np.abs(scenarios).mean()) or 1.0)


def _least_cvar(
    returns: Floats, unit: Floats, level: float, bounds: Bounds
) -> tuple[Floats, float]:
    """Leaving scenarios out can only lower a CVaR. So weights that are best on some scenarios,
    and whose whole tail lies among those, are best on all."""
    tail = float(tail_size(np.array(1 - level), len(returns)))
    worst = math.ceil(tail)
    taken = np.zeros(len(returns), bool)
    outcomes = returns @ bounds.most_equal()
    taken[np.argsort(outcomes, kind="stable")[: _TAILS_AT_FIRST * worst]] = True
    while True:
        try:
            weights, cvar = _solve(returns[taken], unit, tail, bounds)
        except FitError:
            if taken.all():
                raise
            taken[:] = True  # On a part of the scenarios, the programme may have no bound.
            continue
        outcomes = returns @ weights
        edge = np.partition(outcomes[taken], worst - 1)[worst - 1]
        if not (outcomes[~taken] < edge).any():
            return weights, cvar
        taken[np.argsort(outcomes, kind="stable")[: 2 * worst]] = True


def _solve(returns: Floats, unit: Floats, tail: float, bounds: Bounds) -> tuple[Floats, float]:
    count, assets = returns.shape
    identity = np.eye(assets)
    cone = np.vstack(
        [identity - bounds.lower[:, None], bounds.upper[:, None] - identity, np.ones(assets)]
    )
    rows = np.zeros((assets + 1, count + len(cone) + 1))
    rows[:assets] = np.vstack([returns, cone, unit]).T
    rows[assets, :count] = 1
    limits = np.tile([0.0, np.inf], (rows.shape[1], 1))
    limits[:count, 1], limits[-1, 0] = 1 / tail, -np.inf
    cost, sides = np.zeros(rows.shape[1]), np.zeros(assets + 1)
    cost[-1], sides[-1] = -1, 1
    found = linprog(
        cost, A_eq=rows, b_eq=sides, bounds=limits, method="highs-ds", options={"presolve": False}
    )
    if not found.success:
        raise FitError("the linear programme was not solved")
    multiple = -found.eqlin.marginals[:assets]
    return bounds.tidy(multiple / multiple.sum()), -found.fun / multiple.sum()
