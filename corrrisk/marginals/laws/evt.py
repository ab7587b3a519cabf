"""Generalised Pareto tails about a Gaussian-kernel centre (Mesquita, 2024, equation 4.9)."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.optimize import brentq

from corrrisk.errors import FitError
from corrrisk.marginals.laws.spliced import ParetoTail, Spliced, TwoStepFamily
from corrrisk.numerics.arrays import Floats

LARGEST_SHAPE = 0.4
"""The variance ends at 0.5. The least shape is 0: below it, some losses would be impossible."""
_FEWEST_IN_TAIL = 3
_CELLS = 127
"""Odd, so that a mass in the very middle does not sit on an edge."""
_KERNEL_REACH = 4
_NORMAL_QUARTILE_RANGE = 1.349
_LEAST_SPREAD = 0.25
"""Of the standard deviation. The quartiles coincide if half of the residuals are tied."""
_DENSITY_FLOOR = 1e-6
_NEARLY_EXPONENTIAL = 1e-6


class EvtFamily(TwoStepFamily):
    type: Literal["evt"] = "evt"
    tail: float = Field(0.1, ge=0.01, le=0.25)
    """The share of the residuals in each Pareto tail."""

    def of_sample(self, ordered: Floats) -> Spliced:
        days = len(ordered)
        spread = (ordered[3 * days // 4] - ordered[days // 4]) / _NORMAL_QUARTILE_RANGE
        bandwidth = 0.9 * min(max(spread, _LEAST_SPREAD), 1.0) * days**-0.2  # Silverman's rule.
        low, lower = self._upper_tail(-ordered[::-1], bandwidth)
        high, upper = self._upper_tail(ordered, bandwidth)
        knots = np.linspace(-low, high, _CELLS + 1)
        centre = (1 - lower.mass - upper.mass) * _kernel_shares(ordered, knots, bandwidth)
        law = Spliced(knots, lower.mass + centre, lower, upper).standardized()
        parameters = {
            "lower_threshold": float(law.knots[0]),
            "lower_shape": law.lower.shape,
            "lower_scale": law.lower.scale,
            "upper_threshold": float(law.knots[-1]),
            "upper_shape": law.upper.shape,
            "upper_scale": law.upper.scale,
        }
        return replace(law, parameters=parameters)

    def _upper_tail(self, ordered: Floats, bandwidth: float) -> tuple[float, ParetoTail]:
        """The threshold is the largest residual that is left out. Ties stay together.

        It keeps a bandwidth from the median, or a mass of zero returns would pass for a tail.
        """
        days = len(ordered)
        first = np.searchsorted(ordered, ordered[-max(round(self.tail * days), 1)])
        threshold = float(max(ordered[max(first - 1, 0)], ordered[days // 2] + bandwidth))
        excesses = ordered[ordered > threshold] - threshold
        if len(excesses) < _FEWEST_IN_TAIL:
            raise FitError(f"a tail of the evt law has fewer than {_FEWEST_IN_TAIL} residuals")
        return threshold, ParetoTail(len(excesses) / days, *fit_pareto(excesses))


def fit_pareto(excesses: Floats) -> tuple[float, float]:
    """The shape, within its bounds, and the scale of greatest likelihood for positive excesses.

    Given rate = shape / scale, the best shape is the mean of log(1 + rate × excess), so one
    equation is left.
    """
    count, mean = len(excesses), float(excesses.mean())
    y = excesses / mean

    def shape(rate: float) -> float:
        return min(float(np.log1p(rate * y).sum()) / count, LARGEST_SHAPE)

    def slope(rate: float) -> float:
        return 1 / rate - (1 + 1 / shape(rate)) * float((y / (1 + rate * y)).sum()) / count

    if slope(_NEARLY_EXPONENTIAL) <= 0:
        return 0.0, mean
    high = 1.0
    while slope(high) > 0:
        high *= 4
    rate = float(brentq(slope, _NEARLY_EXPONENTIAL, high, xtol=1e-10))
    return shape(rate), mean * shape(rate) / rate


def _kernel_shares(ordered: Floats, knots: Floats, bandwidth: float) -> Floats:
    """The kernel estimate's cdf at even knots, stretched to run from 0 to 1."""
    step = knots[1] - knots[0]
    reach = math.ceil(_KERNEL_REACH * bandwidth / step)
    edges = knots[0] + step * np.arange(-reach, len(knots) + reach)
    # Each end is a residual, and belongs to the centre however the sum above was rounded.
    edges[-reach - 1] = np.nextafter(knots[-1], np.inf)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / bandwidth) ** 2)
    density = np.convolve(np.diff(np.searchsorted(ordered, edges)), kernel, "valid")
    totals = np.cumsum(density + _DENSITY_FLOOR * density.max())
    return np.append(0.0, totals / totals[-1])
