"""Averages and regressions of the realized variance: Mesquita (2024), equations 5.3 to 5.8."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.errors import Note
from corrrisk.marginals.volatility.realized import Forecasts, Realized, RealizedVolatility
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.averages import exponential_mean, trailing_mean

WEEK, MONTH = 5, 22
_COLLINEAR = 1e-10


class RealizedEma(RealizedVolatility):
    """f[t + 1] = decay f[t] + (1 − decay) RV[t]."""

    type: Literal["ema"] = "ema"
    """The model's name."""
    decay: float = Field(0.9, ge=0, lt=1)
    """The weight of yesterday's forecast."""

    def forecaster(self, realized: Realized, seed: int) -> "EmaFit":
        return EmaFit(self.decay)


@dataclass(frozen=True)
class EmaFit:
    decay: float

    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]:
        return {}

    def __call__(self, realized: Realized) -> Forecasts:
        return Forecasts(exponential_mean(realized.filled("rv"), self.decay))


def cascade(daily: Floats) -> dict[str, Floats]:
    return {"day": daily, "week": trailing_mean(daily, WEEK), "month": trailing_mean(daily, MONTH)}


class _Regression(RealizedVolatility):
    """Least squares for each asset, of tomorrow's realized variance on today's `terms`."""

    insane: Literal["week", "mean"] = "week"
    """What replaces a forecast outside the range of the realized variances seen: the last five
    days' mean, or the window's. The window's is far too low on the day after a crash."""

    def terms(self, realized: Realized) -> dict[str, Floats]:
        return cascade(realized.filled("rv"))

    def design(self, realized: Realized) -> Floats:
        """(assets, days, 1 + terms)."""
        terms = list(self.terms(realized).values())
        return np.stack([np.ones_like(terms[0]), *terms]).T

    def forecaster(self, realized: Realized, seed: int) -> "RegressionFit":
        targets = realized.known("rv")[MONTH:].T
        coefficients = [
            np.linalg.lstsq(design[known], target[known], rcond=_COLLINEAR)[0]
            for design, target, known in zip(
                self.design(realized)[:, MONTH - 1 : -1], targets, ~np.isnan(targets), strict=True
            )
        ]
        return RegressionFit(self, realized, np.array(coefficients))


@dataclass(frozen=True, eq=False)
class RegressionFit:
    model: _Regression
    fitted: Realized
    coefficients: Floats
    """(assets, 1 + terms), for variances in units of the window's mean."""

    @property
    def parameters(self) -> Mapping[str, Mapping[str, float]]:
        names = ["intercept", *self.model.terms(self.fitted)]
        rows = zip(self.fitted.assets, self.coefficients.tolist(), strict=True)
        return {asset: dict(zip(names, row, strict=True)) for asset, row in rows}

    def __call__(self, realized: Realized) -> Forecasts:
        values = np.vecdot(self.model.design(realized), self.coefficients[:, None]).T
        seen, last = realized.filled("rv"), len(self.fitted.measures) - 1
        # The range is the fitted window's, and widens with each day after it.
        rows = np.maximum(np.arange(len(seen)), last)
        low, high = np.minimum.accumulate(seen)[rows], np.maximum.accumulate(seen)[rows]
        sane = (low <= values) & (values <= high)
        recent = self.model.insane == "week"
        reason = "the forecast lies outside the range of the realized variances"
        used = "the last five days' mean" if recent else "the window's mean"
        notes = (
            Note("repair", reason, used, realized.assets[i]) for i in np.flatnonzero(~sane[-1])
        )
        stand_in = trailing_mean(seen, WEEK) if recent else 1.0
        return Forecasts(np.where(sane, values, stand_in), tuple(notes))


class Har(_Regression):
    """On the realized variance of the last day, week and month."""

    type: Literal["har"] = "har"
    """The model's name."""


class HarJ(_Regression):
    """HAR with the day's jump variation."""

    type: Literal["har_j"] = "har_j"
    """The model's name."""

    def terms(self, realized: Realized) -> dict[str, Floats]:
        return super().terms(realized) | {"jump": realized.filled("jump", start=0.0)}


class Char(_Regression):
    """HAR on the bipower variation, which leaves jumps out."""

    type: Literal["char"] = "char"
    """The model's name."""

    def terms(self, realized: Realized) -> dict[str, Floats]:
        return cascade(realized.filled("bpv"))


class Shar(_Regression):
    """HAR with the day's variance split into that of rises and that of falls."""

    type: Literal["shar"] = "shar"
    """The model's name."""

    def terms(self, realized: Realized) -> dict[str, Floats]:
        halves = {
            side: realized.filled(f"rv_{side}", start=0.5) for side in ("positive", "negative")
        }
        longer = super().terms(realized)
        del longer["day"]
        return halves | longer


class Harq(_Regression):
    """HAR that trusts the day's variance the less, the noisier its quarticity shows it to be."""

    type: Literal["harq"] = "harq"
    """The model's name."""

    def terms(self, realized: Realized) -> dict[str, Floats]:
        plain = super().terms(realized)
        return plain | {"quarticity": np.sqrt(realized.filled("rq", 4)) * plain["day"]}
