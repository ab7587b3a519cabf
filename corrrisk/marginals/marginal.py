"""A marginal: a mean, a volatility and an innovation law, estimated together."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from corrrisk.errors import FitError
from corrrisk.marginals.laws.base import Law
from corrrisk.marginals.laws.empirical import EmpiricalFamily
from corrrisk.marginals.laws.evt import EvtFamily
from corrrisk.marginals.laws.ged import GedFamily
from corrrisk.marginals.laws.nig import NigFamily
from corrrisk.marginals.laws.normal import NormalFamily
from corrrisk.marginals.laws.skew_student import SkewStudentFamily
from corrrisk.marginals.laws.student import StudentFamily
from corrrisk.marginals.likelihood import Likelihood
from corrrisk.marginals.means import MEANS, MeanName
from corrrisk.marginals.paths import Roller
from corrrisk.marginals.volatility.averages import ConstantVolatility, Ewma, MovingAverage
from corrrisk.marginals.volatility.base import LARGEST_VARIANCE, VARIANCE_FLOOR, Volatility
from corrrisk.marginals.volatility.egarch import Egarch
from corrrisk.marginals.volatility.fgd import Fgd
from corrrisk.marginals.volatility.garch import Garch, Gjr
from corrrisk.marginals.volatility.har import Char, Har, HarJ, Harq, RealizedEma, Shar
from corrrisk.marginals.volatility.learned import LearnedVolatility
from corrrisk.marginals.volatility.local_exponential import LocalExponential
from corrrisk.marginals.volatility.mlp import Mlp
from corrrisk.marginals.volatility.realized_learner import RealizedLearner
from corrrisk.marginals.volatility.svr import Svr
from corrrisk.marginals.volatility.through_arch import Aparch, Figarch, Harch
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit, jit_sums
from corrrisk.numerics.optimize import Optimum, local_optima
from corrrisk.settings import BareWord, Settings

AnyVolatility = Annotated[
    Garch
    | Gjr
    | Egarch
    | Ewma
    | MovingAverage
    | ConstantVolatility
    | Aparch
    | Figarch
    | Harch
    | Fgd
    | Svr
    | Mlp
    | RealizedEma
    | Har
    | HarJ
    | Char
    | Shar
    | Harq
    | RealizedLearner
    | LocalExponential,
    Field(discriminator="type"),
    BareWord,
]
AnyFamily = Annotated[
    NormalFamily
    | StudentFamily
    | SkewStudentFamily
    | GedFamily
    | NigFamily
    | EvtFamily
    | EmpiricalFamily,
    Field(discriminator="type"),
    BareWord,
]


@dataclass(frozen=True, eq=False)
class Filtered:
    """Each day's mean and standard deviation given the days before, then the forecast."""

    means: Floats
    sigmas: Floats


@dataclass(frozen=True, eq=False)
class MarginalFit:
    """Parameters for the series `(returns - offset) / scale`."""

    likelihood: Likelihood
    offset: float
    scale: float
    startup: float
    optima: tuple[Optimum, ...]
    log_likelihood: float
    residuals: Floats
    parts: tuple[Floats, Floats, Floats]
    """The best optimum's parameters of the mean, the volatility and the law."""

    @property
    def law(self) -> Law:
        """May raise `FitError`, as some laws are only now estimated, from the residuals."""
        return self.likelihood.fixed_law or self._estimated_law

    @cached_property
    def _estimated_law(self) -> Law:
        family, shape = self.likelihood.family, self.parts[2]
        return family.fitted(shape, self.standardized) if family.second_step else family.law(shape)

    @property
    def standardized(self) -> Floats:
        """The standardised residuals of the window that was fitted."""
        variances = self.likelihood.volatility.variances(
            self.parts[1], self.residuals, self.startup
        )
        return np.asarray(self.residuals / np.sqrt(variances[:-1]))

    @property
    def parameters(self) -> dict[str, float]:
        """By name, in the unit of the returns."""
        of_mean, of_volatility, _ = self.parts
        return {
            **self.likelihood.mean.describe(of_mean, self.offset, self.scale),
            **self.likelihood.volatility.describe(of_volatility, self.scale),
            **self.law.parameters,
            "log_likelihood": self.log_likelihood,
        }

    def filter(self, returns: Floats) -> Filtered:
        """Run the fixed parameters over (days,) returns, giving (days + 1,) arrays."""
        mean = self.likelihood.mean
        of_mean, of_volatility, _ = self.parts
        days = len(returns)
        series, means, sigmas = np.empty(days), np.empty(days + 1), np.empty(days + 1)
        _scale(returns, self.offset, self.scale, series)
        residuals = mean.residuals(of_mean, series)
        variances = self.likelihood.volatility.variances(of_volatility, residuals, self.startup)
        following = mean.following(of_mean, series[-1:]).item()
        _unscale(series, residuals, following, variances, self.offset, self.scale, means, sigmas)
        return Filtered(means, sigmas)

    def roller(self, returns: Floats, filtered: Filtered, days: int) -> Roller:
        """Goes on from `filtered`, which is what `filter` made of `returns`."""
        of_mean, of_volatility, _ = self.parts
        past = (returns - filtered.means[:-1]) / self.scale
        step = self.likelihood.volatility.step(of_volatility, past, self.startup, days)
        means, variances = filtered.means[-1:], (filtered.sigmas[-1:] / self.scale) ** 2
        bounds = VARIANCE_FLOOR * self.startup, LARGEST_VARIANCE * self.startup
        simulated: list[Floats] = []

        def advance(returns: Floats) -> tuple[Floats, Floats]:
            nonlocal means, variances
            simulated.append((returns[0] - means) / self.scale)
            with np.errstate(over="ignore"):
                variances = step(variances, simulated).clip(*bounds)
            following = self.likelihood.mean.following(
                of_mean, (returns[0] - self.offset) / self.scale
            )
            means = self.offset + self.scale * following
            return means[None], self.scale * np.sqrt(variances)[None]

        return advance


class Marginal(Settings):
    """The model of each single series."""

    mean: MeanName = "sample"
    """`sample` is the window's average; `constant` and `ar1` are estimated with the rest."""
    volatility: AnyVolatility = Garch()
    distribution: AnyFamily = NormalFamily()

    @model_validator(mode="after")
    def _mean_can_be_estimated(self) -> Self:
        if isinstance(self.volatility, LocalExponential) and self.mean not in ("zero", "sample"):
            raise ValueError(
                f"mean {self.mean} cannot be estimated with local_exponential, whose likelihood "
                "has a cusp at every return; write mean: sample or zero"
            )
        return self

    def base(self) -> "Marginal":
        """The plain model that a learned volatility builds on; or this one, if it is plain."""
        if not isinstance(self.volatility, LearnedVolatility):
            return self
        plain = {"volatility": self.volatility.base(), "distribution": NormalFamily()}
        return self.model_copy(update=plain)

    def fit(self, returns: Floats, previous: MarginalFit | None = None) -> MarginalFit:
        """Maximise the likelihood of (days,) returns, or raise `FitError`.

        The search starts from `previous` if given, and otherwise from several fixed points.
        """
        likelihood = previous.likelihood if previous else _likelihood(self)
        offset, scale = _moments(returns, likelihood.mean.centred)
        if not 0 < scale < math.inf:
            raise FitError("the returns do not vary")
        series = np.empty(len(returns))
        _scale(returns, offset, scale, series)
        if previous and not likelihood.volatility.ignores_news(previous.parts[1]):
            starts = [optimum.restart() for optimum in previous.optima]
        else:
            starts = likelihood.starts()
        optima = local_optima(partial(likelihood.search, series), starts)
        parts = likelihood.split(optima[0].point)
        residuals = likelihood.mean.residuals(parts[0], series)
        startup = 1.0 if residuals is series else float(residuals @ residuals) / len(series)
        log_likelihood = -optima[0].value - len(series) * math.log(scale)
        return MarginalFit(
            likelihood, offset, scale, startup, optima, log_likelihood, residuals, parts
        )


@cache
def _likelihood(marginal: Marginal) -> Likelihood:
    if not isinstance(marginal.volatility, Volatility):
        raise TypeError("a learned volatility is fitted to all series at once, on top of `base()`")
    return Likelihood(MEANS[marginal.mean], marginal.volatility, marginal.distribution)


@jit_sums
def _moments(returns: Floats, centred: bool) -> tuple[float, float]:
    """The offset, and the root mean square about it."""
    offset = squares = 0.0
    if centred:
        for day in range(len(returns)):
            offset += returns[day]
        offset /= len(returns)
    for day in range(len(returns)):
        squares += (returns[day] - offset) * (returns[day] - offset)
    return offset, math.sqrt(squares / len(returns))


@jit
def _scale(returns: Floats, offset: float, scale: float, series: Floats) -> None:
    inverse = 1 / scale
    for day in range(len(returns)):
        series[day] = (returns[day] - offset) * inverse


@jit
def _unscale(
    series: Floats,
    residuals: Floats,
    following: float,
    variances: Floats,
    offset: float,
    scale: float,
    means: Floats,
    sigmas: Floats,
) -> None:
    """Fill in the means and sigmas, in the unit of the returns."""
    for day in range(len(series)):
        means[day] = offset + scale * (series[day] - residuals[day])
    means[-1] = offset + scale * following
    for day in range(len(variances)):
        sigmas[day] = scale * math.sqrt(variances[day])
