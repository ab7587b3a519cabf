"""Ordinary models, through the ordinary engine, against the true risk of any process."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrrisk.backtest.engine import run_backtest
from corrrisk.backtest.positions import make_positions
from corrrisk.backtest.progress import Progress
from corrrisk.backtest.results import Backtest
from corrrisk.numerics.arrays import Floats
from corrrisk.report.study_results import ModelResults
from corrrisk.risk.laws import expected_shortfall, value_at_risk
from corrrisk.studies.processes.base import Sample
from corrrisk.studies.spec import StudySpec
from corrrisk.studies.volatility_errors import volatility_scores, with_asset_errors
from corrrisk.warning_codes import code_of

_KEYS = ["model", "horizon", "level"]


def run_models(spec: StudySpec, jobs: int | None, progress: Progress) -> ModelResults:
    forecasts, events = [], []
    warnings: dict[str, None] = {}
    for path in range(spec.replications):
        sample = spec.sample(path)
        panel = sample.panel()
        backtest = run_backtest(spec, panel, jobs, _Shared(progress, path, spec.replications))
        weights = make_positions(spec, panel).weights
        forecasts.append(with_truth(backtest, sample, weights).assign(replication=path + 1))
        events.append(backtest.events.assign(replication=path + 1))
        # Each path would have its own, and the tables hold every VaR against the truth.
        warnings |= dict.fromkeys(w for w in backtest.warnings if code_of(w) != "far_from_market")
    days, all_events = pd.concat(forecasts, ignore_index=True), pd.concat(events, ignore_index=True)
    summary = score(days)
    for kind in ("fallback", "repair"):
        counts = all_events.loc[all_events["kind"] == kind, "model"].value_counts()
        summary[f"{kind}s"] = [int(counts.get(model, 0)) for model in summary["model"]]
    return ModelResults({"warnings": list(warnings)}, summary, days, all_events)


def with_truth(backtest: Backtest, sample: Sample, weights: Floats) -> pd.DataFrame:
    """The forecasts, each beside the true values of its own day."""
    table = backtest.forecasts.merge(backtest.correlations, "left", ["date", "model"])
    table = with_asset_errors(table, backtest.asset_forecasts, sample)
    rows = sample.panel().dates.get_indexer(pd.DatetimeIndex(table["date"]))
    levels, columns = np.unique(table["level"], return_inverse=True)
    days, places = np.unique(rows, return_inverse=True)
    laws = [sample.law(int(day), weights[day]) for day in days]
    pairs = sample.correlations
    return table.assign(
        mean_correlation=table["mean_correlation"].astype(float),
        true_var=np.array([value_at_risk(law, levels) for law in laws])[places, columns],
        true_es=np.array([expected_shortfall(law, levels) for law in laws])[places, columns],
        true_mean=np.array([law.mean for law in laws])[places],
        true_sigma=np.array([law.sigma for law in laws])[places],
        true_correlation=pairs.mean(axis=1)[rows] if pairs.size else math.nan,
        breach_probability=[
            laws[place].cdf(-var) for place, var in zip(places, table["var"], strict=True)
        ],
    )


def score(days: pd.DataFrame) -> pd.DataFrame:
    """A row per model, horizon and level, from `with_truth`'s table with a `replication` column."""
    rows = [
        dict(zip(_KEYS, key, strict=True)) | _scores(group)
        for key, group in days.groupby(_KEYS, sort=False)
    ]
    return pd.DataFrame(rows)


def _scores(days: pd.DataFrame) -> dict[str, object]:
    scores: dict[str, object] = {
        "days": len(days),
        "breach_rate": days["breach"].mean(),
        "breach_probability": days["breach_probability"].mean(),
    }
    forecasts = {"var": "var", "es": "es", "sigma": "sigma", "correlation": "mean_correlation"}
    for measure, column in forecasts.items():
        errors = days[column] - days[f"true_{measure}"]
        scores |= {
            f"true_{measure}": days[f"true_{measure}"].mean(),
            f"{measure}_bias": errors.mean(),
            f"{measure}_mae": errors.abs().mean(),
            # A path's errors are far from independent, so only whole paths give a standard error.
            f"{measure}_mae_se": errors.abs().groupby(days["replication"]).mean().sem(),
            f"{measure}_rmse": math.sqrt((errors**2).mean()),
        }
    return scores | volatility_scores(days)


@dataclass(frozen=True)
class _Shared:
    """Shows the backtests of all paths as one piece of work."""

    progress: Progress
    path: int
    paths: int

    def stage(self, text: str) -> None:
        if self.path == 0:
            self.progress.stage(text)

    def start(self, total: int) -> None:
        if self.path == 0:
            self.progress.start(total * self.paths)

    def advance(self, done: int) -> None:
        self.progress.advance(done)
