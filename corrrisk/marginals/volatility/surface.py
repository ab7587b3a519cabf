"""A learned recursion h[t] = g(e[t−1]², h[t−1]), held as a table of g.

A kernel machine takes a thousand exponentials for each prediction, and a recursion cannot predict
its days together. A table takes nanoseconds, whatever was learned. All is in units of the window's
variance.

The table covers a box. Beyond it g(s x) = s g(x), as for any variance: a learner knows nothing out
there, and a Gaussian kernel would answer a crash with its intercept.
"""

from dataclasses import dataclass

import numpy as np

from corrrisk.marginals.volatility.base import LARGEST_VARIANCE
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit

KNOTS = 17
SMALLEST_VARIANCE = 0.05
"""What stands in for a lower prediction, which may well be negative."""
_FLAT = 1e-9
_FIRST_GUESS = (1.0, 0.9)
"""The level and the spread of the variances that the learner saw; a little less, for stability."""
_AXIS = np.linspace(0, 1, KNOTS)
GRID = np.stack(np.meshgrid(_AXIS, _AXIS, indexing="ij"), axis=-1).reshape(-1, 2)
"""(KNOTS², 2): the table's points, in the box's coordinates."""


@dataclass(frozen=True)
class Box:
    """From 0 to a squared residual, and from 0 to a variance."""

    square: float
    variance: float

    def place(self, squares: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """(days, 2) points in the unit square, and the (days,) factors s that brought them in."""
        points = np.column_stack([squares / self.square, variances / self.variance])
        excess = points.max(axis=1, initial=1.0)
        return points / excess[:, None], excess


@dataclass(frozen=True, eq=False)
class Surface:
    box: Box
    table: Floats
    """(KNOTS, KNOTS), by squared residual and then variance."""

    def filter(self, squares: Floats) -> Floats:
        """(days,) to (days + 1,) variances, from a first one of 1."""
        return _filter(self.table, self.box.square, self.box.variance, squares)

    def following(self, squares: Floats, variances: Floats) -> Floats:
        """One day on, for each of (paths,)."""
        return _following(self.table, self.box.square, self.box.variance, squares, variances)

    def loss(self, squares: Floats, first: int = 0) -> float:
        """The mean of `losses` from day `first` on."""
        return float(np.mean(losses(squares, self.filter(squares)[:-1])[first:]))


def losses(squares: Floats, variances: Floats) -> Floats:
    """Twice each day's Gaussian negative log-likelihood, less a constant."""
    return np.asarray(np.log(variances) + squares / variances)


def corrected(raw: Surface, squares: Floats, variances: Floats) -> Surface:
    """Predictions as variances: made to rise with both inputs, then shifted and stretched.

    An absolute loss aims at the median of e², which is 0.45 of a normal's variance. The shift and
    the stretch maximise the likelihood of the recursion as it will run. `variances`, (days,), are
    those that the learner saw.
    """
    from scipy.optimize import minimize

    rising = np.maximum.accumulate(np.maximum.accumulate(raw.table, axis=0), axis=1)
    points, excess = raw.box.place(squares[:-1], variances[:-1])
    rows, columns = np.rint(points.T * (KNOTS - 1)).astype(np.int64)
    predicted, wanted = rising[rows, columns], variances[1:] / excess
    stretch = wanted.std() / predicted.std() if predicted.std() > _FLAT else 0.0
    shape = stretch * (rising - predicted.mean())

    def surface(point: Floats) -> Surface:
        return Surface(raw.box, point[0] * wanted.mean() + point[1] * shape)

    found = minimize(
        lambda point: surface(point).loss(squares),
        _FIRST_GUESS,
        method="Nelder-Mead",  # The floor and the table's cells leave kinks.
        bounds=[(0, None), (0, None)],
        options={"xatol": 1e-3, "fatol": 1e-5},
    )
    return surface(found.x)


@jit
def _look_up(table: Floats, across: float, up: float) -> float:
    excess = max(across, up, 1.0)
    across, up = across * ((KNOTS - 1) / excess), up * ((KNOTS - 1) / excess)
    if not across + up >= 0:  # NaN must not become an index.
        return np.nan
    row, column = min(int(across), KNOTS - 2), min(int(up), KNOTS - 2)
    across, up = across - row, up - column
    near = table[row, column] + up * (table[row, column + 1] - table[row, column])
    far = table[row + 1, column] + up * (table[row + 1, column + 1] - table[row + 1, column])
    variance: float = excess * (near + across * (far - near))
    return min(max(variance, SMALLEST_VARIANCE), LARGEST_VARIANCE)


@jit
def _filter(table: Floats, width: float, height: float, squares: Floats) -> Floats:
    variances = np.ones(len(squares) + 1)
    for day in range(len(squares)):
        variances[day + 1] = _look_up(table, squares[day] / width, variances[day] / height)
    return variances


@jit
def _following(
    table: Floats, width: float, height: float, squares: Floats, variances: Floats
) -> Floats:
    following = np.empty(len(squares))
    for path in range(len(squares)):
        following[path] = _look_up(table, squares[path] / width, variances[path] / height)
    return following
