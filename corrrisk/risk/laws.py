"""A forecast is a distribution: VaR, ES and the probability transform all come from it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from corrrisk.numerics.arrays import Floats


class ReturnLaw(Protocol):
    """The law of a portfolio's return."""

    @property
    def mean(self) -> float: ...

    @property
    def sigma(self) -> float: ...

    def cdf(self, outcome: float) -> float: ...

    def quantile(self, probability: Floats) -> Floats: ...

    def tail_mean(self, probability: Floats) -> Floats:
        """The mean of the lowest `probability` of the outcomes."""
        ...


def value_at_risk(law: ReturnLaw, levels: Floats) -> Floats:
    return -law.quantile(1 - levels)


def expected_shortfall(law: ReturnLaw, levels: Floats) -> Floats:
    return -law.tail_mean(1 - levels)


class StandardLaw(Protocol):
    """A law with mean 0 and variance 1 whose tail mean is known."""

    def cdf(self, z: Floats) -> Floats: ...

    def quantile(self, probability: Floats) -> Floats: ...

    def tail_mean(self, probability: Floats) -> Floats: ...


@dataclass(frozen=True)
class ClosedForm:
    mean: float
    sigma: float
    standard: StandardLaw

    def cdf(self, outcome: float) -> float:
        return float(self.standard.cdf(np.array((outcome - self.mean) / self.sigma)))

    def quantile(self, probability: Floats) -> Floats:
        return self.mean + self.sigma * self.standard.quantile(probability)

    def tail_mean(self, probability: Floats) -> Floats:
        return self.mean + self.sigma * self.standard.tail_mean(probability)


def tail_size(probability: Floats, scenarios: int) -> Floats:
    # 1000 × (1 − 0.99) is a hair above 10 in floating point, and must not become 11.
    return np.maximum(np.round(probability * scenarios, 9), 1.0)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Equally likely outcomes, in ascending order."""

    outcomes: Floats

    @staticmethod
    def of(outcomes: Floats) -> "Scenarios":
        return Scenarios(np.sort(outcomes))

    @property
    def mean(self) -> float:
        return float(self.outcomes.mean())

    @property
    def sigma(self) -> float:
        return float(self.outcomes.std())

    def cdf(self, outcome: float) -> float:
        """The outcome's mid-rank among the scenarios and itself, so never 0 or 1."""
        below = np.searchsorted(self.outcomes, outcome, "left")
        not_above = np.searchsorted(self.outcomes, outcome, "right")
        return float(below + not_above + 1) / (2 * (len(self.outcomes) + 1))

    def quantile(self, probability: Floats) -> Floats:
        """The ⌈n p⌉-th lowest of the n outcomes."""
        return np.asarray(
            self.outcomes[np.ceil(tail_size(probability, len(self.outcomes))).astype(int) - 1]
        )

    def tail_mean(self, probability: Floats) -> Floats:
        edge = self.quantile(probability)
        size = tail_size(probability, len(self.outcomes))
        whole = np.ceil(size).astype(int)
        return np.asarray(
            edge + np.minimum(np.cumsum(self.outcomes)[whole - 1] - whole * edge, 0) / size
        )

    def var_error(self, levels: Floats) -> Floats:
        """The standard error of VaR if the outcomes are independent draws.

        It is the binomial error of the tail's share, times the slope of the quantile function.
        """
        spread = np.sqrt(levels * (1 - levels) / len(self.outcomes))
        low, high = np.maximum(1 - levels - 2 * spread, 0), np.minimum(1 - levels + 2 * spread, 1)
        return np.asarray(spread * (self.quantile(high) - self.quantile(low)) / (high - low))


@dataclass(frozen=True)
class Scaled:
    """A law times a positive factor, plus a return that is certain, such as that of cash."""

    law: ReturnLaw
    factor: float = 1.0
    shift: float = 0.0

    @property
    def mean(self) -> float:
        return self.factor * self.law.mean + self.shift

    @property
    def sigma(self) -> float:
        return self.factor * self.law.sigma

    def cdf(self, outcome: float) -> float:
        return self.law.cdf((outcome - self.shift) / self.factor)

    def quantile(self, probability: Floats) -> Floats:
        return self.factor * self.law.quantile(probability) + self.shift

    def tail_mean(self, probability: Floats) -> Floats:
        return self.factor * self.law.tail_mean(probability) + self.shift
