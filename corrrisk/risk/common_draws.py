"""Common random numbers: the draws that an allocation uses on every day, and for every model.

With fresh draws each day, the best weights would move even if the forecast did not, and the
portfolio would pay to trade on chance.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, special
from scipy.stats import poisson, qmc

from corrrisk.numerics.arrays import Floats, Ints, read_only

_SOBOL, _MIXING, _REJECTION, _BOOTSTRAP = range(4)
"""Each has a stream of its own."""
_BITS = 30
_DRAWS_PER_DIMENSION = 2
"""With fewer, their sample covariance is too near singular to be corrected."""


@dataclass(frozen=True, eq=False)
class CommonDraws:
    seed: int
    count: int
    assets: int
    """How many the data has. Each keeps its own draws when others come and go."""
    columns: Ints
    """Which of them are modelled today."""

    @property
    def normals(self) -> Floats:
        """Independent standard normal shocks: (modelled assets, count)."""
        return _normals(self.seed, self.count, 1 + self.assets)[1 + self.columns]

    def mixing(self, rows: int) -> Floats:
        """Further shocks, (rows, count). The first row is the most evenly spread."""
        first = _normals(self.seed, self.count, 1 + self.assets)[: min(rows, 1)]
        random = np.random.default_rng([self.seed, _MIXING])
        return np.vstack([first, random.standard_normal((rows - len(first), self.count))])

    @property
    def rejection(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _REJECTION])

    def bootstrap(self, rows: range) -> Ints:
        """How often each of these rows of the data is drawn, about `count` in all.

        This is the Poisson bootstrap, in which a day keeps its luck while it stays in the window.
        """
        luck = np.random.default_rng([self.seed, _BOOTSTRAP]).random(rows.stop)[rows.start :]
        return np.asarray(poisson.ppf(luck, self.count / len(rows)).clip(min=0), np.int64)


@lru_cache(maxsize=1)
def _normals(seed: int, count: int, dimensions: int) -> Floats:
    """Scrambled Sobol points, (dimensions, count), with a sample covariance of exactly I.

    An error in the draws is repeated every day and never averages out, so it has to be small.
    """
    sobol = qmc.Sobol(dimensions, bits=_BITS, rng=np.random.default_rng([seed, _SOBOL]))
    corners = sobol.random_base2(math.ceil(math.log2(count)))[:count].T
    normals = special.ndtri(corners + 2.0 ** -(_BITS + 1))
    if count >= _DRAWS_PER_DIMENSION * dimensions:
        normals -= normals.mean(axis=1, keepdims=True)
        factor = np.linalg.cholesky(normals @ normals.T / count)
        normals = linalg.solve_triangular(factor, normals, lower=True)
    return read_only(np.ascontiguousarray(normals))
