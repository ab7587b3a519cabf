"""The residuals' own law, made continuous and invertible."""

from typing import Literal

import numpy as np

from corrrisk.marginals.laws.spliced import ParetoTail, Spliced, TwoStepFamily
from corrrisk.numerics.arrays import Floats

_TIE_STEP = 1e-9
"""Sets tied residuals apart, so that a mass becomes a steep ramp."""
_OUTERMOST = 5
_LEAST_SCALE = 0.05


class EmpiricalFamily(TwoStepFamily):
    """The i-th of n residuals is the quantile at (i − ½) / n, with straight lines between.

    That leaves 1 / 2n beyond each extreme. It falls off exponentially, at the mean excess of the
    outermost few residuals, so that a new record is unlikely and not impossible.
    """

    type: Literal["empirical"] = "empirical"

    def of_sample(self, ordered: Floats) -> Spliced:
        ranks = np.arange(len(ordered))
        knots, probabilities = ordered + _TIE_STEP * ranks, (ranks + 0.5) / len(ordered)
        return Spliced(knots, probabilities, _tail(ordered), _tail(ordered[::-1])).standardized()


def _tail(inwards: Floats) -> ParetoTail:
    outermost = inwards[: _OUTERMOST + 1]
    scale = abs(float(outermost[:-1].mean() - outermost[-1]))
    return ParetoTail(0.5 / len(inwards), 0.0, max(scale, _LEAST_SCALE))
