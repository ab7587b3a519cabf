"""Covariance matrices against the true ones, entry by entry: section 3 of the GHICA paper.

Each model is fitted once to the whole path, and then filters it. So a day's matrix follows from
the days before it, but its parameters are in sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import joblib
import numpy as np
import pandas as pd

from corrrisk.backtest.day import Day
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.stages import Assembly, SharedStages
from corrrisk.backtest.workers import in_parallel
from corrrisk.data.history import History
from corrrisk.errors import FitError
from corrrisk.numerics.arrays import Floats
from corrrisk.report.study_results import ModelResults
from corrrisk.risk.outlook import Joint
from corrrisk.studies.spec import StudySpec


@dataclass(frozen=True, eq=False)
class _Errors:
    """Of one model on one path."""

    model: str
    entries: Floats | None
    """(assets, assets): the mean absolute error over the scored days, if it could be had."""
    warnings: tuple[str, ...]


def with_entries(
    results: ModelResults, spec: StudySpec, jobs: int | None, progress: Progress
) -> ModelResults:
    """The results with `entry_scores` in the summary, for the models that have a matrix."""
    progress.stage("Scoring covariance entries")
    numbers = list(range(spec.replications))
    found = dict(in_parallel(partial(_path_errors, spec), numbers, jobs or joblib.cpu_count()))
    warnings = list(results.warnings)
    by_model: dict[str, list[Floats]] = {}
    for errors in (errors for number in numbers for errors in found[number]):
        warnings += errors.warnings
        if errors.entries is not None:
            by_model.setdefault(errors.model, []).append(errors.entries)
    complete = {name: paths for name, paths in by_model.items() if len(paths) == len(numbers)}
    summary, first = results.summary, next(iter(complete), None)
    if first is not None:
        rows = [
            entry_scores(name, paths, first, complete[first]) for name, paths in complete.items()
        ]
        summary = summary.merge(pd.DataFrame(rows), "left", "model")
    return replace(results, summary=summary, run={"warnings": list(dict.fromkeys(warnings))})


def entry_scores(
    model: str, errors: Sequence[Floats], benchmark: str, benchmark_errors: Sequence[Floats]
) -> dict[str, object]:
    """One model's scores, from each path's (assets, assets) errors. A tie counts as won."""
    ratios = np.array(errors) / np.array(benchmark_errors)
    won = pd.Series((ratios <= 1).mean(axis=(1, 2)) if model != benchmark else [np.nan])
    return {
        "model": model,
        "entry_mae": float(np.mean(errors)),
        "entry_benchmark": benchmark,
        "entry_error_ratio": float(ratios.mean()),
        "entries_won": won.mean(),
        "entries_won_se": won.sem(),
    }


def mean_errors(joint: Joint, truth: Floats) -> Floats:
    """The mean absolute error of each entry, given the (days, assets, assets) of the last days."""
    days, total = len(truth), np.zeros(truth.shape[1:])
    sigmas = joint.margins.sigmas[-days - 1 : -1]
    if joint.loadings is not None:
        scaled = (row[:, None] * joint.loadings for row in sigmas)
        matrices = (part.T @ part for part in scaled)
    elif len(path := joint.correlations.path[-days:]) == days:
        matrices = (np.outer(row, row) * matrix for row, matrix in zip(sigmas, path, strict=True))
    else:
        raise FitError("it has no matrix for the first scored days; raise process.training_days")
    for matrix, true in zip(matrices, truth, strict=True):
        total += np.abs(matrix - true)
    return total / days


def _path_errors(spec: StudySpec, number: int) -> list[_Errors]:
    sample, stages, found = spec.sample(number), SharedStages(), []
    assert sample.covariances is not None
    panel = sample.panel()
    last = f"{panel.dates[-1]:%Y-%m-%d}"
    day = Day(
        date=last,
        eve=last,
        refit=True,
        history=History(panel.returns, panel.assets),
        older=(),
        window=len(panel.dates),
        weights=np.ones(len(panel.assets)),
        cash=(),
        notes=(),
        run_seed=spec.seed,
    )
    for model in spec.resolved_models():
        if model.joint is None or not (model.joint.factors or model.joint.correlation):
            continue
        assembly, about = Assembly(stages, model.parts(), model.joint), f"Model {model.name!r}"
        try:
            entries = mean_errors(assembly.joint(day), sample.covariances)
        except FitError as error:
            found.append(_Errors(model.name, None, (f"{about} has no entry scores: {error}.",)))
            continue
        warnings = tuple(
            f"{about}, fitted to all of path {number + 1}: {note.reason}"
            f"{f' ({note.asset})' if note.asset else ''}. It used {note.used}."
            for note in assembly.notes
        )
        found.append(_Errors(model.name, entries, warnings))
    return found
