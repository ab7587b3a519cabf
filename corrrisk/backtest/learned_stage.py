"""Carrying a learned volatility through the days of a block, on top of its base."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from corrrisk.backtest.day import Day
from corrrisk.backtest.marginal_stage import absurdity
from corrrisk.backtest.records import Estimate
from corrrisk.backtest.refits import Refits
from corrrisk.data.history import History
from corrrisk.errors import FitError, Note
from corrrisk.marginals.laws.base import Family, Law
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.paths import Roller
from corrrisk.marginals.volatility.base import LARGEST_VARIANCE, VARIANCE_FLOOR
from corrrisk.marginals.volatility.learned import BASE, LearnedVolatility, VarianceFit, Variances
from corrrisk.numerics.arrays import Bools, Floats, read_only


class LearnedStage:
    def __init__(self, model: LearnedVolatility, family: Family) -> None:
        self._model, self._family = model, family
        self._refits: Refits[VarianceFit] = Refits()
        self._fit: VarianceFit | None = None
        self._laws: tuple[Law, ...] = ()
        self._notes: tuple[Note, ...] = ()
        self.estimates: list[Estimate] = []

    def advance(self, day: Day, base: Margins) -> tuple[Margins, tuple[Note, ...]]:
        if day.refit:
            self._refit(day, base)
        variances = self._variances(day.history, base)
        sigmas, trusted, notes = self._sigmas(day.history, base, variances)
        if day.refit:
            self._fit_laws(day, base.residuals / sigmas[:-1], base)
        rolling = base.rolling
        if self._fit and trusted.any():
            rolling = _Rolling(self._fit, day.history, base, trusted)
        realized = None
        if isinstance(variances, Variances) and variances.realized is not None:
            realized = np.where(trusted, variances.realized, sigmas[-1] ** 2)
        margins = Margins(
            base.returns, base.means, read_only(sigmas), self._laws, rolling, realized
        )
        return margins, self._notes + notes

    def _refit(self, day: Day, base: Margins) -> None:
        fit = partial(self._model.fit, day.history, base, seed=day.seed(self._model))
        try:
            if len(day.history) < self._model.minimum_rows():
                raise FitError("the assets have too few days in common")
            self._fit, self._notes = self._refits.attempt(day.history.assets, fit)
        except FitError as error:
            self._fit, self._notes = None, (Note("fallback", str(error), BASE),)

    def _variances(self, history: History, base: Margins) -> Variances | tuple[Note, ...]:
        """The learner's, or else what there is to add on why it has none."""
        try:
            return self._fit.variances(history, base) if self._fit else ()
        except FitError as error:
            return (Note("fallback", str(error), BASE),)

    def _sigmas(
        self, history: History, base: Margins, variances: Variances | tuple[Note, ...]
    ) -> tuple[Floats, Bools, tuple[Note, ...]]:
        """The learner's for the series on which it can be trusted, and else the base's."""
        trusted = np.zeros(len(history.assets), bool)
        if not isinstance(variances, Variances):
            return base.sigmas, trusted, variances
        notes = variances.notes
        with np.errstate(all="ignore"):
            sigmas = np.sqrt(variances.values)
        for column, name in enumerate(history.assets):
            residuals = base.residuals[:, column]
            reason = absurdity(residuals, sigmas[:, column], float(np.mean(residuals**2)))
            if not np.all((sigmas[:, column] > 0) & np.isfinite(sigmas[:, column])):
                reason = "a learned variance is not a positive number"
            if reason:
                notes += (Note("fallback", reason, BASE, name),)
            trusted[column] = not reason
        return np.where(trusted, sigmas, base.sigmas), trusted, notes

    def _fit_laws(self, day: Day, standardized: Floats, base: Margins) -> None:
        learned = self._fit.parameters if self._fit else {}
        laws = list(base.laws)
        for column, name in enumerate(day.history.assets):
            try:
                laws[column] = self._family.fit(np.ascontiguousarray(standardized[:, column]))
            except FitError as error:
                self._notes += (Note("fallback", str(error), "the normal law", name),)
            parameters = {**learned.get(name, {}), **laws[column].parameters}
            self.estimates.append(Estimate(day.date, name, parameters))
        if "" in learned:
            self.estimates.append(Estimate(day.date, "", learned[""]))
        self._laws = tuple(laws)


@dataclass(frozen=True, eq=False)
class _Rolling:
    fit: VarianceFit
    history: History
    base: Margins
    trusted: Bools

    def __call__(self, days: int) -> Roller:
        plain, learned = self.base.rolling(days), self.fit.roller(self.history, self.base)
        means = self.base.means[-1][:, None]
        usual = np.mean(self.base.residuals**2, axis=0)[:, None]

        def advance(returns: Floats) -> tuple[Floats, Floats]:
            nonlocal means
            residuals = returns - means
            means, sigmas = plain(returns)
            # A base that is the same on all paths may give one column.
            fallback = np.broadcast_to(sigmas * sigmas, returns.shape)
            variances = learned(returns, residuals, fallback)
            variances = variances.clip(VARIANCE_FLOOR * usual, LARGEST_VARIANCE * usual)
            return means, np.sqrt(np.where(self.trusted[:, None], variances, fallback))

        return advance
