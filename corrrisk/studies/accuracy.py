"""A trial's estimates, held against the true correlations."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from corrrisk.dependence.copulas.base import pairs
from corrrisk.numerics.arrays import Floats
from corrrisk.studies.estimates import Trial
from corrrisk.studies.processes.base import Sample


@dataclass(frozen=True)
class Accuracy:
    """Means over days and pairs. The split is of the resampled estimates' error, not of `mse`."""

    mse: float
    squared_bias: float
    variance: float
    min_determinant: float


@dataclass(frozen=True, eq=False)
class Band:
    """The first pair's correlation; each is (days,)."""

    truth: Floats
    estimate: Floats
    lower: Floats
    upper: Floats


def accuracy(trial: Trial) -> Accuracy:
    model, truth, estimates = trial.case.model, trial.truth[trial.days], trial.estimates()
    errors = (model.linear(values) - truth for values in trial.resampled(trial.sweeps.resamples))
    determinants = np.linalg.det(model.matrices(estimates, trial.returns.shape[1]))
    mse = float(np.mean((model.linear(estimates) - truth) ** 2))
    return Accuracy(mse, *split_error(errors), float(determinants.min()))


def constant_mse(sample: Sample, training_days: int) -> float:
    """The error of the baseline: on each scored day, the correlation of all earlier days."""
    past = sample.returns[:training_days]
    sums, products, errors = past.sum(axis=0), past.T @ past, []
    for day in range(training_days, len(sample.returns)):
        scatter = products - np.outer(sums, sums) / day
        scales = np.sqrt(np.diag(scatter))
        estimates = pairs(scatter / np.outer(scales, scales))
        errors.append(np.mean((estimates - sample.correlations[day]) ** 2))
        sums += sample.returns[day]
        products += np.outer(sample.returns[day], sample.returns[day])
    return float(np.mean(errors))


def split_error(errors: Iterable[Floats]) -> tuple[float, float]:
    """The squared bias and the variance of repeated errors, which sum to their mean square.

    The variance has the divisor n - 1, so neither part depends on n in expectation.
    """
    count, squares, total = 0, 0.0, np.zeros(())
    for error in errors:
        count, squares, total = count + 1, squares + float(np.mean(error**2)), total + error
    if count < 2:
        return math.nan, math.nan
    variance = max(squares - float(np.mean(total**2)) / count, 0.0) / (count - 1)
    return squares / count - variance, variance


def band(trial: Trial) -> Band:
    model, bands = trial.case.model, trial.sweeps.bands
    assert bands is not None
    draws = [model.linear(values[:, 0]) for values in trial.resampled(bands.resamples)]
    tail = (1 - bands.level) / 2
    # With positions p (n + 1), one more draw falls inside with the stated probability.
    lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0, method="weibull")
    return Band(trial.truth[trial.days, 0], model.linear(trial.estimates()[:, 0]), lower, upper)
