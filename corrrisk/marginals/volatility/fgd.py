"""GARCH variances boosted with trees: Audrino and Barone-Adesi (2005).

h[t, i] = garch[t, i] + Σ trees of series i (the returns of all series on the last `lags` days)
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.data.history import History
from corrrisk.errors import Note
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.fgd_descent import (
    SMALLEST_EIGENVALUE,
    SMALLEST_SHARE,
    Examples,
    Loss,
    Tree,
    descend,
)
from corrrisk.marginals.volatility.learned import (
    LearnedVolatility,
    VarianceFit,
    VarianceRoller,
    Variances,
)
from corrrisk.numerics.arrays import Floats

_TRAINING_SHARE = 0.7
_SINGULAR = Note(
    "repair",
    "the correlation in the boosting loss is nearly singular",
    f"eigenvalues of at least {SMALLEST_EIGENVALUE:g}",
)


@dataclass(frozen=True, eq=False)
class FgdFit:
    assets: tuple[str, ...]
    lags: int
    trees: tuple[Tree, ...]
    notes: tuple[Note, ...] = ()

    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]:
        chosen = [self.assets[tree.series] for tree in self.trees]
        own = {name: {"trees": chosen.count(name)} for name in self.assets}
        return own | {"": {"steps": len(chosen)}}

    def variances(self, history: History, base: Margins) -> Variances:
        values = (base.sigmas**2).T.copy()
        later = values[:, self.lags :]
        floors = SMALLEST_SHARE * later
        later[:] = np.maximum(self._boosted(later, lagged(history.returns, self.lags)), floors)
        reason = "the trees take nearly all of the variance away"
        floored = (
            Note("repair", reason, f"{SMALLEST_SHARE:.0%} of the base's", self.assets[series])
            for series in np.flatnonzero(later[:, -1] == floors[:, -1])
        )
        return Variances(values.T, (*self.notes, *floored))

    def roller(self, history: History, base: Margins) -> VarianceRoller:
        predictors = lagged(history.returns[-self.lags :], self.lags)

        def advance(returns: Floats, residuals: Floats, plain: Floats) -> Floats:
            nonlocal predictors
            older = predictors[: -len(returns)]
            predictors = np.vstack([returns, np.broadcast_to(older, (len(older), plain.shape[1]))])
            return np.maximum(self._boosted(plain, predictors), SMALLEST_SHARE * plain)

        return advance

    def _boosted(self, start: Floats, predictors: Floats) -> Floats:
        variances = start.copy()
        for tree in self.trees:
            variances[tree.series] += tree(predictors)
        return variances


def lagged(returns: Floats, lags: int) -> Floats:
    """(days, series) to (lags × series, days − lags + 1): the newest lag first.

    The first column predicts row `lags`, and the last the day after the returns.
    """
    return np.vstack([returns[lags - lag : len(returns) + 1 - lag].T for lag in range(1, lags + 1)])


class Fgd(LearnedVolatility):
    """GARCH(1,1), corrected by trees on all assets' last returns."""

    type: Literal["fgd"] = "fgd"
    """The model's name."""
    lags: int = Field(1, ge=1, le=10, strict=True)
    """The past days whose returns the trees see."""
    leaves: int = Field(3, ge=2, le=32, strict=True)
    """Of each tree."""
    min_leaf: int = Field(20, ge=1, le=10_000, strict=True)
    """The fewest days in a leaf."""
    shrinkage: float = Field(0.5, gt=0, le=1)
    """The share of each line search's step that is taken."""
    steps: int = Field(50, ge=1, le=10_000, strict=True)
    """The most trees, over all assets. The last 30% of the window choose how many are kept."""

    def minimum_rows(self) -> int:
        return max(super().minimum_rows(), self.lags + 3 * self.min_leaf)

    def fit(
        self, history: History, base: Margins, previous: VarianceFit | None, seed: int
    ) -> FgdFit:
        examples = Examples(
            lagged(history.returns[:-1], self.lags),
            base.residuals[self.lags :].T,
            base.sigmas[self.lags : -1].T ** 2,
        )
        cut = round(_TRAINING_SHARE * (len(history) - self.lags))
        training = examples[:cut]
        first = Loss(training.residuals / np.sqrt(training.start))
        steps = int(np.argmin(list(self._held_out_losses(training, examples[cut:], first))))
        trees = tuple(tree for tree, _ in self._descend(examples[:], steps))
        return FgdFit(history.assets, self.lags, trees, (_SINGULAR,) if first.singular else ())

    def _descend(self, examples: Examples, steps: int) -> Iterator[tuple[Tree, Loss]]:
        return islice(descend(examples, self.leaves, self.min_leaf, self.shrinkage), steps)

    def _held_out_losses(self, training: Examples, test: Examples, first: Loss) -> Iterator[float]:
        """After 0, 1, 2, ... steps."""
        variances, floors = test.start.copy(), SMALLEST_SHARE * test.start
        yield first(test.residuals, variances)
        for tree, loss in self._descend(training, self.steps):
            variances[tree.series] += tree(test.predictors)
            yield loss(test.residuals, np.maximum(variances, floors))
