"""GO-GARCH's normal likelihood and its gradient, around one rotation.

Each factor y has h[t] = 1 − alpha − beta + alpha y[t−1]² + beta h[t−1], from h = 1. Its
*dynamics* are log(1 − alpha − beta) and log(alpha / (alpha + beta)): in these the constraints are
plain bounds, and the curvature is much the same everywhere.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrrisk.marginals.volatility.base import MAX_PERSISTENCE
from corrrisk.numerics.arrays import Floats, Ints
from corrrisk.numerics.jit import jit

_LEAST_PERSISTENCE = 0.05
_LEAST_SHARE = 0.002
"""Of alpha in the persistence. Factors with none at all could be rotated freely."""
_LOWER = math.log(1 - MAX_PERSISTENCE), math.log(_LEAST_SHARE)
_UPPER = math.log(1 - _LEAST_PERSISTENCE), 0.0
_DYNAMICS_UNIT = 0.3
"""About one standard error."""
_LEAST_INFORMATION = 0.02
"""About an angle, per day."""
_DAYS_PER_LOG = 16


@dataclass(frozen=True, eq=False)
class GoLikelihood:
    """A point holds an angle for each pair of factors, then the changes to the dynamics.

    Each is in units of about its standard error, and 0 stands for `factors` and `dynamics`. The
    angles fill a skew matrix A, and the turn is Cayley's (I − A/2)⁻¹ (I + A/2).
    """

    factors: Floats
    """(days, size), with unit covariance."""
    dynamics: Floats
    """(2, size)."""

    @cached_property
    def _pairs(self) -> tuple[Ints, ...]:
        return np.triu_indices(self.factors.shape[1], 1)

    @cached_property
    def _angle_units(self) -> Floats:
        """Fisher's information on the angle of two factors is the sum of h/k + k/h − 2."""
        variances, days = _variances(self.factors, *weights(self.dynamics)), len(self.factors)
        ratios = variances.T @ (1 / variances)
        information = (ratios + ratios.T - 2 * days)[self._pairs]
        return np.asarray(1 / np.sqrt(information + _LEAST_INFORMATION * days))

    @property
    def bounds(self) -> Floats:
        """(coordinates, 2)."""
        free = np.tile([-np.inf, np.inf], (len(self._angle_units), 1))
        room = [(np.array(edge)[:, None] - self.dynamics).ravel() for edge in (_LOWER, _UPPER)]
        return np.vstack([free, np.transpose(room) / _DYNAMICS_UNIT])

    def unpack(self, point: Floats) -> tuple[Floats, Floats]:
        """The (size, size) turn of `factors`, and the dynamics."""
        angles, changes = np.split(point, [len(self._angle_units)])
        identity = np.eye(self.factors.shape[1])
        half = np.zeros_like(identity)
        half[self._pairs] = angles * self._angle_units / 2
        turn = 2 * np.linalg.inv(identity - half + half.T) - identity
        return turn, self.dynamics + _DYNAMICS_UNIT * changes.reshape(2, -1)

    def objective(self, point: Floats) -> tuple[float, Floats]:
        """The negative log-likelihood, less its constant, and the gradient."""
        turn, dynamics = self.unpack(point)
        alpha, beta = weights(dynamics)
        factors = self.factors @ turn
        variances = _variances(factors, alpha, beta)
        value, by_factor, by_alpha, by_beta = _pullback(factors, variances, alpha, beta)
        inverse = (turn + np.eye(len(turn))).T / 2
        by_skew = inverse @ (self.factors.T @ by_factor) @ inverse
        by_angle = (by_skew - by_skew.T)[self._pairs] * self._angle_units
        by_gap = -(alpha * by_alpha + beta * by_beta) * (1 / (alpha + beta) - 1)
        by_share = alpha * (by_alpha - by_beta)
        return value, np.concatenate([by_angle, _DYNAMICS_UNIT * by_gap, _DYNAMICS_UNIT * by_share])


def weights(dynamics: Floats) -> tuple[Floats, Floats]:
    """Each factor's alpha and beta."""
    gap, share = np.exp(dynamics)
    return (1 - gap) * share, (1 - gap) * (1 - share)


def dynamics_of(alpha: Floats, beta: Floats) -> Floats:
    return np.log([1 - alpha - beta, alpha / (alpha + beta)])


@jit
def _variances(factors: Floats, alpha: Floats, beta: Floats) -> Floats:
    days, size = factors.shape
    variances = np.ones((days, size))
    for day in range(days - 1):
        for i in range(size):
            news = alpha[i] * (factors[day, i] ** 2 - 1)
            variances[day + 1, i] = 1 + news + beta[i] * (variances[day, i] - 1)
    return variances


@jit
def _pullback(
    factors: Floats, variances: Floats, alpha: Floats, beta: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """Half the sum of log h + y²/h, and its derivatives by the factors, alpha and beta."""
    days, size = factors.shape
    by_factor, by_alpha, by_beta = np.empty((days, size)), np.zeros(size), np.zeros(size)
    by_next, sums, products = np.zeros(size), np.zeros(size), np.ones(size)
    for day in range(days - 1, -1, -1):
        for i in range(size):
            factor, variance = factors[day, i], variances[day, i]
            precision = 1 / variance
            square = factor * factor * precision
            sums[i] += square
            products[i] *= variance
            by_alpha[i] += by_next[i] * (factor * factor - 1)
            by_beta[i] += by_next[i] * (variance - 1)
            by_factor[day, i] = factor * (precision + 2 * alpha[i] * by_next[i])
            by_next[i] = (1 - square) * precision / 2 + beta[i] * by_next[i]
        if day % _DAYS_PER_LOG == 0:  # A logarithm costs more than all the rest.
            for i in range(size):
                sums[i] += math.log(products[i])
                products[i] = 1.0
    return sums.sum() / 2, by_factor, by_alpha, by_beta
