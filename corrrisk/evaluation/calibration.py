"""Where is a model wrong? The calibration curve and the histogram of the probability transform."""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtri

from corrrisk.evaluation.exact import binomial_law
from corrrisk.evaluation.track import Track
from corrrisk.numerics.kernel_quantile import quartic_weights, weighted_quantiles

_GRID = np.linspace(0.02, 0.98, 25)
"""The quantiles of the forecasts at which the curve is drawn."""
_BANDWIDTH_POWER = 0.25
"""Theorem 2.2 of Härdle and Song asks for a bandwidth of days to a power within -1/3 to -1/5."""
_WIDEST_BANDWIDTH = 0.5
_QUARTIC_ROUGHNESS = 3.0
"""The integral of K'² over that of K²."""
_DAYS_FOR_FINE_BINS = 500


def calibration_curve(track: Track, significance: float) -> pd.DataFrame:
    """`CALIBRATION_COLUMNS`: the kernel quantile regression of the loss on the VaR.

    What is smoothed is loss - VaR, against the rank of the VaR. For a correct model that curve is
    flat, so smoothing adds no bias, and ranks leave no stretch of the axis without data.
    """
    ordered = np.sort(track.var)
    grid = np.unique(ordered[(_GRID * track.days).astype(np.int64)])
    ranks, points = (
        (np.searchsorted(ordered, var) + np.searchsorted(ordered, var, "right")) / (2 * track.days)
        for var in (track.var, grid)
    )
    bandwidth = _bandwidth(track.days / track.overlap, track.level)
    weights = quartic_weights(ranks, points, bandwidth)
    # Corollary 2.1 divides this margin by a conditional density, which a far tail has too few
    # days to estimate. Moving the probability by the margin is the same to first order.
    effective_days = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1) / track.overlap
    margin = band_factor(bandwidth, significance) * np.sqrt(
        track.level * track.rate / effective_days
    )
    probabilities = track.level + np.outer([0, -1, 1], margin)
    centre, lower, upper = weighted_quantiles(-track.realized - track.var, weights, probabilities)
    return pd.DataFrame(
        {
            **{"model": track.model, "horizon": track.horizon, "level": track.level, "var": grid},
            **{"quantile": grid + centre, "lower": grid + lower, "upper": grid + upper},
            "outside": (lower > 0) | (upper < 0),
        }
    )


def band_factor(bandwidth: float, significance: float) -> float:
    """The standard errors that make a band uniform over [0, 1]: Corollary 2.1 of Härdle and Song.

    The constant is that of Rice's formula for upcrossings; the paper's lacks a square root.
    """
    root = math.sqrt(-2 * math.log(bandwidth))
    constant = math.log(math.sqrt(_QUARTIC_ROUGHNESS) / (2 * math.pi))
    return root + (constant + math.log(2) - math.log(-math.log1p(-significance))) / root


def _bandwidth(days: float, level: float) -> float:
    """Wider towards the tails, by the factor of Yu and Jones (1998)."""
    squared_density = math.exp(-(float(ndtri(level)) ** 2)) / (2 * math.pi)
    factor = (level * (1 - level) / squared_density) ** (1 / 5)
    return float(min(factor * days**-_BANDWIDTH_POWER, _WIDEST_BANDWIDTH))


def pit_histogram(track: Track, significance: float) -> pd.DataFrame:
    """`PIT_COLUMNS`. A correct model leaves any bin's band with at most the chance given."""
    independent = math.ceil(track.days / track.overlap)
    bins = 20 if independent >= _DAYS_FOR_FINE_BINS else 10
    edges = np.arange(bins + 1) / bins
    tail = significance / (2 * bins)
    below = np.cumsum(binomial_law(independent, 1 / bins))
    lower, upper = np.searchsorted(below, [tail, 1 - tail]) * track.days / independent
    return pd.DataFrame(
        {
            **{"model": track.model, "horizon": track.horizon},
            **{"left": edges[:-1], "right": edges[1:], "count": np.histogram(track.pit, edges)[0]},
            **{"expected": track.days / bins, "lower": lower, "upper": upper},
        }
    )
