"""Archimedean generators ψ, with C(u) = ψ(Σ ψ⁻¹(u)), and the frailties that they transform.

At high dependence ψ⁻¹ overflows, and near 1 a probability loses its digits. So the argument t is
always given by its logarithm, and a probability u by its *depth*, log(−log u).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from scipy import special
from scipy.optimize import brentq

from corrrisk.dependence.copulas.curves import Curves
from corrrisk.dependence.copulas.frailties import log_gamma_curve, log_stable
from corrrisk.numerics.arrays import Floats

WEAKEST, STRONGEST = 1e-6, 0.99
"""The range of Kendall's tau. No sample can tell the first from independence."""

_LINEAR = 36.0
"""Beyond this, log(1 + exp(x)) is x to the last digit."""
_TINY = 1e-300


@dataclass(frozen=True)
class Generator(ABC):
    theta: float

    mixers: ClassVar[int]
    """The normal shocks that make one frailty."""

    @classmethod
    @abstractmethod
    def of_tau(cls, tau: float) -> Self: ...

    @property
    @abstractmethod
    def tau(self) -> float: ...

    @property
    def tails(self) -> tuple[float, float]:
        """Lower and upper tail dependence."""
        return 0.0, 0.0

    @abstractmethod
    def depth(self, log_t: Floats) -> Floats:
        """Of ψ(t)."""

    @abstractmethod
    def log_inverse(self, depth: Floats) -> Floats: ...

    @abstractmethod
    def log_derivative(self, order: int, log_t: Floats) -> Floats:
        """Of the size of that derivative of ψ."""

    @abstractmethod
    def log_frailty(self, mixing: Floats) -> Floats:
        """(mixers, scenarios) to the log of the variable whose Laplace transform is ψ."""

    def log_density(self, depths: Floats) -> Floats:
        """Of the copula: (series, days) to (days,)."""
        log_t = self.log_inverse(depths)
        joint = self.log_derivative(len(depths), _log_sum(log_t))
        return np.asarray(joint - self.log_derivative(1, log_t).sum(axis=0))


class Clayton(Generator):
    """ψ(t) = (1 + t)^(−1/θ); the frailty is gamma."""

    mixers = 1

    @classmethod
    def of_tau(cls, tau: float) -> Self:
        return cls(2 * tau / (1 - tau))

    @property
    def tau(self) -> float:
        return self.theta / (self.theta + 2)

    @property
    def tails(self) -> tuple[float, float]:
        return 2 ** (-1 / self.theta), 0.0

    def depth(self, log_t: Floats) -> Floats:
        return np.log(_log_one_plus(log_t) / self.theta + _TINY)

    def log_inverse(self, depth: Floats) -> Floats:
        power = self.theta * np.exp(depth)
        return np.asarray(power + np.log(-np.expm1(-power)))

    def log_derivative(self, order: int, log_t: Floats) -> Floats:
        factor = np.log(1 / self.theta + np.arange(order)).sum()
        return np.asarray(factor - (1 / self.theta + order) * _log_one_plus(log_t))

    @cached_property
    def _frailty(self) -> Curves:
        return log_gamma_curve(1 / self.theta)

    def log_frailty(self, mixing: Floats) -> Floats:
        return self._frailty(mixing[0]) - math.log(self.theta)


class Gumbel(Generator):
    """ψ(t) = exp(−t^(1/θ)); the frailty is positive stable."""

    mixers = 2

    @classmethod
    def of_tau(cls, tau: float) -> Self:
        return cls(1 / (1 - tau))

    @property
    def tau(self) -> float:
        return 1 - 1 / self.theta

    @property
    def tails(self) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / self.theta)

    def depth(self, log_t: Floats) -> Floats:
        return log_t / self.theta

    def log_inverse(self, depth: Floats) -> Floats:
        return depth * self.theta

    def log_derivative(self, order: int, log_t: Floats) -> Floats:
        """ψ(t) t^(−order) times a polynomial in t^(1/θ)."""
        index, depth = 1 / self.theta, self.depth(log_t)
        series = _log_polynomial(order, depth, lambda n, k: n - index * k, lambda k: index + 0 * k)
        return np.asarray(series + math.log(index) - np.exp(depth) - order * log_t)

    def log_frailty(self, mixing: Floats) -> Floats:
        return log_stable(1 / self.theta, mixing)


class Frank(Generator):
    """ψ(t) = −log(1 − (1 − e^(−θ)) e^(−t)) / θ; the frailty is logarithmic."""

    mixers = 2

    @classmethod
    def of_tau(cls, tau: float) -> Self:
        return cls(brentq(lambda theta: cls(theta).tau - tau, tau, 5 / (1 - tau), xtol=1e-14))

    @property
    def tau(self) -> float:
        theta = self.theta
        if theta < 0.05:  # Here the closed form cancels, and its series is exact to 1e-15.
            return theta / 9 - theta**3 / 900 + theta**5 / 52920
        mass = -math.expm1(-theta)
        debye = math.pi**2 / 6 + theta * math.log(mass) - float(special.spence(mass))
        return 1 - 4 / theta + 4 * debye / theta**2

    def _log_rest(self, t: Floats) -> Floats:
        """log(1 − (1 − e^(−θ)) e^(−t)), in whichever form keeps its digits."""
        mass = -math.expm1(-self.theta)
        part, rest = mass * np.exp(-t), math.exp(-self.theta) - mass * np.expm1(-t)
        return np.where(part < 0.5, np.log1p(-np.minimum(part, 0.5)), np.log(rest))

    def depth(self, log_t: Floats) -> Floats:
        u = self._log_rest(np.exp(log_t)) / -self.theta
        return np.asarray(np.log(-np.log(u.clip(_TINY, 1 - 1e-16))))

    def log_inverse(self, depth: Floats) -> Floats:
        theta, log_u = self.theta, -np.exp(depth)
        u, scale = np.exp(log_u), math.expm1(-theta)
        gap = np.exp(-theta * u) * np.expm1(theta * np.expm1(log_u)) / scale
        near = np.log1p(-np.minimum(gap, 0.5))
        return np.log(-np.where(gap < 0.5, near, np.log(np.expm1(-theta * u) / scale)))

    def log_derivative(self, order: int, log_t: Floats) -> Floats:
        """A polylogarithm, which is a polynomial in the odds of (1 − e^(−θ)) e^(−t)."""
        t = np.exp(log_t)
        log_odds = math.log(-math.expm1(-self.theta)) - t - self._log_rest(t)
        return _log_polynomial(order, log_odds, lambda n, k: k, lambda k: k) - math.log(self.theta)

    def log_frailty(self, mixing: Floats) -> Floats:
        """Kemp's: a geometric variable whose chance of success is e^(−θU)."""
        success = np.exp(-self.theta * special.ndtr(mixing[0])).clip(max=1 - 1e-16)
        return np.asarray(np.log1p(np.floor(special.log_ndtr(-mixing[1]) / np.log1p(-success))))


FamilyName = Literal["clayton", "gumbel", "frank"]
GENERATORS: Mapping[FamilyName, type[Generator]] = {
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
}


def _log_one_plus(log_t: Floats) -> Floats:
    capped = np.minimum(log_t, _LINEAR)
    return np.asarray(np.log1p(np.exp(capped)) + (log_t - capped))


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


def _log_polynomial(
    order: int,
    log_x: Floats,
    stay: Callable[[int, Floats], Floats],
    rise: Callable[[Floats], Floats],
) -> Floats:
    """Starts from x; each further derivative n turns x^k into stay(n, k) x^k + rise(k) x^(k+1).

    All terms are positive, so nothing cancels in any dimension.
    """
    if order == 1:
        return log_x
    powers = np.arange(1.0, order + 1)
    logs = np.where(powers == 1, 0.0, -np.inf)
    log_rise = np.log(rise(powers[:-1]))
    for n in range(1, order):
        risen = logs[:n] + log_rise[:n]
        logs[:n] += np.log(stay(n, powers[:n]) + _TINY)
        logs[1 : n + 1] = np.logaddexp(logs[1 : n + 1], risen)
    return _log_sum(logs[:, None] + powers[:, None] * log_x)
