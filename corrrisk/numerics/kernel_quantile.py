"""Local constant quantile regression with the quartic kernel (Härdle and Song, 2010)."""

import numpy as np

from corrrisk.numerics.arrays import Floats


def quartic_weights(x: Floats, points: Floats, bandwidth: float) -> Floats:
    """K((x - point) / bandwidth): (observations,) and (points,) to (points, observations)."""
    distance = (x - points[:, None]) / bandwidth
    return np.asarray(15 / 16 * np.maximum(1.0 - distance**2, 0.0) ** 2)


def weighted_quantiles(y: Floats, weights: Floats, probabilities: Floats) -> Floats:
    """The least y whose share of the weight at or below it reaches each probability.

    `y` is (observations,), `weights` (points, observations), and `probabilities` and the result
    (..., points). NaN where a point has no weight or a probability is outside (0, 1).
    """
    order = np.argsort(y)
    below = np.cumsum(weights[:, order], axis=1)
    total = below[:, -1]
    index = np.argmax(below >= (probabilities * total)[..., None], axis=-1)
    return np.where(
        (total > 0) & (probabilities > 0) & (probabilities < 1), y[order][index], np.nan
    )


def kernel_quantile(
    x: Floats, y: Floats, points: Floats, probability: float, bandwidth: float
) -> Floats:
    """The quantile of y given x, which minimises the kernel-weighted pinball loss: (points,).

    NaN at a point with no observation within `bandwidth`.
    """
    weights = quartic_weights(x, points, bandwidth)
    return weighted_quantiles(y, weights, np.full(len(points), probability))


def nearest_rank_weights(x: Floats, point: float, span: float) -> Floats:
    """Quartic weights, summing to 1, on the share `span` of x whose ranks are nearest the point's.

    Unlike a fixed bandwidth, this leaves as many neighbours at or beyond the edge of x as in its
    middle. Tied values share a rank, and so a weight.
    """
    ordered, values = np.sort(x), np.append(x, point)
    ranks = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2
    furthest = np.quantile(np.abs(ranks[:-1] - ranks[-1]), span, method="inverted_cdf")
    weights = quartic_weights(ranks[:-1], ranks[-1:], float(furthest) + 1)[0]
    return np.asarray(weights / weights.sum())
