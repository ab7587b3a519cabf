"""Chapter 3 of the thesis: correlation estimators over windows, neighbours and trees."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import TypeVar

import joblib
import pandas as pd

from corrrisk.backtest.progress import Progress
from corrrisk.backtest.workers import in_parallel
from corrrisk.report.study_results import SweepResults
from corrrisk.studies.accuracy import Accuracy, accuracy, band, constant_mse
from corrrisk.studies.cases import Case, Point, band_cases, check_sweeps, sweep_points
from corrrisk.studies.estimates import Trial
from corrrisk.studies.spec import StudySpec
from corrrisk.studies.sweep_settings import Refits

Score = TypeVar("Score")

_SUMMARY_COLUMNS = (
    *("sweep", "value", "estimator", "proxy", "response", "lookback", "mse", "mse_se"),
    *("bootstrap_mse", "squared_bias", "variance", "min_determinant"),
    *("constant_mse", "excess_mse", "excess_mse_se"),
)
_BAND_COLUMNS = (
    *("estimator", "proxy", "response", "lookback", "day"),
    *("truth", "estimate", "lower", "upper"),
)


def run_sweeps(spec: StudySpec, jobs: int | None, progress: Progress) -> SweepResults:
    sweeps = spec.sweeps
    check_sweeps(sweeps, spec.days)
    points = list(sweep_points(sweeps))
    cases = list(dict.fromkeys(point.case for point in points))
    scored = range(sweeps.training_days, spec.days)
    trials = [
        trial for path in range(spec.replications) for trial in _trials(spec, path, cases, scored)
    ]
    last_days = scored[-sweeps.bands.days :] if sweeps.bands else scored
    banded = _trials(spec, 0, list(band_cases(sweeps)), last_days)
    progress.stage("Loading the kernels (a first run compiles them)")
    _compile_kernels([*trials, *banded])
    progress.start(sum(len(trial.days) for trial in (*trials, *banded)))
    scores: dict[Case, list[Accuracy]] = {case: [] for case in cases}
    for trial, score in _run(accuracy, trials, jobs, progress):
        scores[trial.case].append(score)
    paths = (spec.sample(path) for path in range(spec.replications))
    baseline = pd.Series([constant_mse(path, sweeps.training_days) for path in paths])
    summary = [_summary_row(point, scores[point.case], baseline) for point in points]
    bands = [
        pd.DataFrame({**_names(trial.case), "day": [row + 1 for row in trial.days], **asdict(one)})
        for trial, one in _run(band, banded, jobs, progress)
    ]
    return SweepResults(
        summary=pd.DataFrame(summary, columns=list(_SUMMARY_COLUMNS)),
        bands=pd.concat(bands or [pd.DataFrame(columns=list(_BAND_COLUMNS))], ignore_index=True),
        run={},
    )


def _trials(spec: StudySpec, path: int, cases: Sequence[Case], days: range) -> list[Trial]:
    sample = spec.sample(path)
    returns, truth = sample.returns, sample.correlations
    return [Trial(case, spec.sweeps, returns, truth, days, (spec.seed, path)) for case in cases]


def _compile_kernels(trials: Sequence[Trial]) -> None:
    """Two days of each kind of case, so that the workers find the kernels on disk."""
    kinds = {(trial.case.label, trial.case.model.proxy): trial for trial in trials}
    for trial in kinds.values():
        # Daily refits reach the kernel that moves a forest's window.
        daily = trial.sweeps.model_copy(update={"refit_every": Refits(forest=1)})
        replace(trial, sweeps=daily, days=trial.days[:2]).estimates()


def _run(
    score: Callable[[Trial], Score], trials: Sequence[Trial], jobs: int | None, progress: Progress
) -> Iterator[tuple[Trial, Score]]:
    scores = {}
    for index, result in in_parallel(score, trials, jobs or joblib.cpu_count()):
        progress.advance(len(trials[index].days))
        scores[index] = result
    return ((trial, scores[index]) for index, trial in enumerate(trials))


def _names(case: Case) -> dict[str, object]:
    return {
        "estimator": case.label,
        "proxy": case.model.proxy,
        "response": case.response or "none",
        "lookback": case.model.lookback,
    }


def _summary_row(
    point: Point, scores: Sequence[Accuracy], baseline: pd.Series
) -> dict[str, object]:
    """Both sequences have an entry for each path."""
    paths = pd.DataFrame(scores)
    excess = paths["mse"] - baseline
    means = paths.mean()
    return {
        "sweep": point.sweep,
        "value": point.value,
        **_names(point.case),
        "mse": means["mse"],
        "mse_se": paths["mse"].sem(),
        "bootstrap_mse": means["squared_bias"] + means["variance"],
        "squared_bias": means["squared_bias"],
        "variance": means["variance"],
        "min_determinant": paths["min_determinant"].min(),
        "constant_mse": baseline.mean(),
        "excess_mse": excess.mean(),
        "excess_mse_se": excess.sem(),
    }
