"""A study from its spec to its folder."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import pandas as pd

from corrrisk.backtest.progress import Progress, Silent
from corrrisk.data.panel import Panel
from corrrisk.errors import InputError
from corrrisk.report.folder import check_writable
from corrrisk.report.study import write_study
from corrrisk.report.study_results import TABLE_FILES, StudyResults, study_record
from corrrisk.spec.load import SpecSource, load_settings
from corrrisk.studies.entries import with_entries
from corrrisk.studies.spec import STUDY
from corrrisk.studies.sweeps import run_sweeps
from corrrisk.studies.true_risk import run_models


def simulate(
    source: SpecSource | None = None,
    *,
    jobs: int | None = None,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> StudyResults:
    """See `corrrisk.simulate`."""
    started = perf_counter()
    progress = progress or Silent()
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}. Leave it out to use all cores.")
    spec = load_settings(STUDY, {} if source is None else source, overrides)
    if out is not None:
        check_writable(Path(out), [*TABLE_FILES, "report.html"], command="simulate")
        if spec.write_returns in [Path(out, file).resolve() for file in TABLE_FILES]:
            raise InputError(
                f"write_returns: {spec.write_returns} is one of the results. Choose another name."
            )
    first = spec.sample(0)
    panel = first.panel()
    if spec.write_returns:
        write_returns(panel, spec.write_returns)
    results: StudyResults
    if spec.runs_sweeps:
        results = run_sweeps(spec, jobs, progress)
    else:
        results = run_models(spec, jobs, progress)
        if first.covariances is not None:
            results = with_entries(results, spec, jobs, progress)
    record = study_record(spec.resolved(), panel, results.warnings, perf_counter() - started)
    results = replace(results, run=record)
    if out is not None:
        progress.stage("Writing results")
        write_study(results, Path(out))
    return results


def write_returns(panel: Panel, path: Path) -> None:
    """Decimal returns at full precision. A failure spares the file that was there."""
    table = pd.DataFrame(panel.returns, panel.dates.rename("date"), list(panel.assets))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".corrrisk-", dir=path.parent) as staging:
            table.to_csv(Path(staging, path.name), date_format="%Y-%m-%d", lineterminator="\n")
            Path(staging, path.name).replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write the returns to {path}: {error.strerror}. Choose another file."
        ) from None
