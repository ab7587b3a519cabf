"""Between standardised residuals and scores, in both directions. Scores are (series, days)."""

from functools import lru_cache, partial

import numpy as np
from scipy import special

from corrrisk.dependence.copulas.curves import Curves
from corrrisk.marginals.laws.base import Law
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats

_RAREST = 0.01
"""No day counts as rarer than this over the window's length: a bounded law would say 0."""


@lru_cache(maxsize=4)
def residual_curves(laws: tuple[Law, ...]) -> Curves:
    """Each law's map from a score to its quantile."""
    return Curves.of([partial(_quantile, law) for law in laws])


def _quantile(law: Law, scores: Floats) -> Floats:
    return law.quantile(special.ndtr(scores))


def law_scores(margins: Margins) -> Floats:
    """Through each margin's own law, as inference for margins has it."""
    curves, z = residual_curves(margins.laws), margins.standardized
    nodes, bound = curves.nodes, -special.ndtri(_RAREST / len(z))
    rows = [np.interp(row, values, nodes) for row, values in zip(z.T, curves.values, strict=True)]
    return np.asarray(np.clip(rows, -bound, bound))


def rank_scores(margins: Margins) -> Floats:
    """Through rank / (days + 1), as canonical maximum likelihood has it. Ties share a rank."""
    series = np.ascontiguousarray(margins.standardized.T)
    days = series.shape[1]
    by_double_rank = special.ndtri(np.arange(1, 2 * days + 1) / (2 * (days + 1)))
    scores = np.empty(series.shape)
    for row, order, found in zip(series, series.argsort(axis=1), scores, strict=True):
        rising = row[order]
        if (rising[1:] > rising[:-1]).all():
            found[order] = by_double_rank[1::2]
        else:
            doubled = rising.searchsorted(rising) + rising.searchsorted(rising, "right")
            found[order] = by_double_rank[doubled]
    return scores
