"""Daily scores of forecasts. Lower is better, and the true forecast has the lowest expectation.

All arrays are (days,), in decimal returns, with VaR and ES positive for a loss.
"""

import numpy as np

from corrrisk.numerics.arrays import Floats


def pinball(realized: Floats, var: Floats, level: float) -> Floats:
    """The quantile loss (a - 1{r < -VaR}) (r + VaR), with a = 1 - level."""
    margin = realized + var
    return np.where(margin < 0, -level, 1.0 - level) * margin


def fz0(realized: Floats, var: Floats, es: Floats, level: float) -> Floats:
    """The joint loss of VaR and ES of Patton, Ziegel and Chen (2019). ES must be positive.

    max(-r - VaR, 0) / (a ES) + VaR / ES + ln ES - 1, with a = 1 - level. In percent it would be
    higher by ln 100, for every model alike.
    """
    excess = np.maximum(-realized - var, 0.0)
    return (excess / (1.0 - level) + var) / es + np.log(es) - 1.0


def qlike(squares: Floats, forecast: Floats) -> Floats:
    """ln h + r² / h, for a positive forecast h of the squared return r²."""
    return np.log(forecast) + squares / forecast


def direction(squares: Floats, forecast: Floats) -> float:
    """The share of days on which the forecast moved the way that the squared return did."""
    return float((np.sign(np.diff(squares)) == np.sign(np.diff(forecast))).mean())
