"""Carrying one marginal model through the days of a block, with its fallbacks."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from corrrisk.backtest.day import Day
from corrrisk.backtest.records import Estimate
from corrrisk.errors import FitError, Note
from corrrisk.marginals.jumps import large_days, without_jumps
from corrrisk.marginals.laws.base import TOO_NARROW, Law, too_narrow
from corrrisk.marginals.laws.empirical import EmpiricalFamily
from corrrisk.marginals.laws.normal import NormalFamily
from corrrisk.marginals.marginal import Filtered, Marginal, MarginalFit
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.means import MeanName
from corrrisk.marginals.paths import Stacked
from corrrisk.marginals.volatility.averages import Ewma
from corrrisk.marginals.volatility.base import LARGEST_VARIANCE, VARIANCE_FLOOR
from corrrisk.numerics.arrays import Floats, read_only
from corrrisk.numerics.jit import jit_sums

_LARGEST_MISFIT = 25.0
"""The standardised residuals' mean square should be 1; this factor either way is absurd."""


@dataclass(frozen=True, eq=False)
class _Choice:
    fit: MarginalFit
    filtered: Filtered
    note: Note | None = None


class _Asset:
    """One asset's parameters: those in use, and the last that the model itself gave."""

    def __init__(self, marginal: Marginal, name: str) -> None:
        self._marginal, self._name = marginal, name
        self._good: MarginalFit | None = None
        self._last: _Choice | None = None

    def advance(self, returns: Floats, refit: bool) -> _Choice:
        if refit or self._last is None:
            self._last = self._refit(returns)
            return self._last
        try:
            return _Choice(self._last.fit, _checked(self._last.fit, returns), self._last.note)
        except FitError as error:
            return self._smoothed(returns, str(error))

    def _refit(self, returns: Floats) -> _Choice:
        reason = ""
        for previous in (self._good, None) if self._good else (None,):
            try:
                fit = self._marginal.fit(returns, previous)
                filtered = _checked(fit, returns)
                _check_tails(fit, returns, filtered)
            except FitError as error:
                reason = str(error)
            else:
                self._good = fit
                return _Choice(fit, filtered, self._note(reason, "other starting values"))
        if self._good:
            try:
                filtered = _checked(self._good, returns)
            except FitError:
                pass
            else:
                return _Choice(self._good, filtered, self._note(reason, "last good parameters"))
        return self._smoothed(returns, reason)

    def _smoothed(self, returns: Floats, reason: str) -> _Choice:
        """The last resort, which has nothing to estimate and a floor under its variance."""
        mean: MeanName = "zero" if self._marginal.mean == "zero" else "sample"
        fit = Marginal(mean=mean, volatility=Ewma()).fit(returns)
        if self._marginal.distribution != NormalFamily():  # Keep the tails that were asked for.
            with suppress(FitError):
                shaped = Marginal(mean=mean, volatility=Ewma(), distribution=EmpiricalFamily())
                candidate = shaped.fit(returns)
                _checked_law(candidate)
                fit = candidate
        unchanged = self._marginal == Marginal(mean=mean, volatility=Ewma())
        return _Choice(fit, fit.filter(returns), None if unchanged else self._note(reason, "ewma"))

    def _note(self, reason: str, used: str) -> Note | None:
        return Note("fallback", reason, used, self._name) if reason else None


def _checked(fit: MarginalFit, returns: Floats) -> Filtered:
    """The filtered series, or `FitError` if its variances are absurd or it leaves no law."""
    filtered = fit.filter(returns)
    if reason := absurdity(
        returns - filtered.means[:-1], filtered.sigmas, fit.startup * fit.scale**2
    ):
        raise FitError(reason)
    _checked_law(fit)
    return filtered


def _checked_law(fit: MarginalFit) -> Law:
    """Some laws are estimated only when asked for, and may then raise `FitError`."""
    return fit.law


def _check_tails(fit: MarginalFit, returns: Floats, filtered: Filtered) -> None:
    if fit.likelihood.family.start and too_narrow(
        fit.law, (returns - filtered.means[:-1]) / filtered.sigmas[:-1]
    ):
        raise FitError(TOO_NARROW)


def absurdity(residuals: Floats, sigmas: Floats, fitted_variance: float) -> str:
    """What is wrong with (days + 1,) sigmas for (days,) residuals, if anything."""
    variance, misfit, fourth = _mean_squares(residuals, sigmas)
    forecast = float(sigmas[-1]) * float(sigmas[-1])
    unseen = forecast > _LARGEST_MISFIT * variance and forecast > np.max(residuals * residuals)
    if unseen or not forecast < LARGEST_VARIANCE * variance:
        return "the variance forecast explodes"
    if forecast < 1.01 * VARIANCE_FLOOR * fitted_variance:
        return "the variance forecast collapses"
    if not 1 / _LARGEST_MISFIT < misfit < _LARGEST_MISFIT:
        return "the fitted variances are far from the returns'"
    # A few days can hold half of the squares only if the kurtosis is this high.
    if fourth * large_days(len(residuals)) > len(residuals) * (misfit / 2) ** 2:
        ordinary = float(np.mean(without_jumps(residuals / sigmas[:-1]) ** 2))
        if ordinary < min(misfit, 1.0) / 2:
            return "a jump has inflated the fitted variances"
    return ""


@jit_sums
def _mean_squares(residuals: Floats, sigmas: Floats) -> tuple[float, float, float]:
    """Of the residuals, of the standardised ones, and of the squares of those."""
    plain = standardized = fourth = 0.0
    for day in range(len(residuals)):
        square = residuals[day] * residuals[day]
        ratio = square / (sigmas[day] * sigmas[day])
        plain += square
        standardized += ratio
        fourth += ratio * ratio
    return plain / len(residuals), standardized / len(residuals), fourth / len(residuals)


class MarginalStage:
    """Computes each day's margins once, for all the models that share this marginal."""

    def __init__(self, marginal: Marginal) -> None:
        self._marginal = marginal
        self._assets: dict[str, _Asset] = {}
        self.estimates: list[Estimate] = []

    def advance(self, day: Day) -> tuple[Margins, tuple[Note, ...]]:
        with np.errstate(all="ignore"):  # A variance may overflow; `absurdity` then says so.
            choices = list(self._choices(day))
        rows = len(day.history) + 1
        margins = Margins(
            day.history.returns,
            read_only(np.array([choice.filtered.means[-rows:] for choice in choices]).T),
            read_only(np.array([choice.filtered.sigmas[-rows:] for choice in choices]).T),
            tuple(choice.fit.law for choice in choices),
            Stacked(
                [
                    (partial(choice.fit.roller, returns, choice.filtered), 1)
                    for choice, returns in zip(choices, day.series, strict=True)
                ]
            ),
        )
        return margins, tuple(choice.note for choice in choices if choice.note)

    def _choices(self, day: Day) -> Iterator[_Choice]:
        for name, returns in zip(day.history.assets, day.series, strict=True):
            if name not in self._assets:
                self._assets[name] = _Asset(self._marginal, name)
            choice = self._assets[name].advance(returns, day.refit)
            if day.refit:
                self.estimates.append(Estimate(day.date, name, choice.fit.parameters))
            yield choice
