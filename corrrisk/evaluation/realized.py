"""Forecasts of each asset's realized variance and each pair's tau, against their outcomes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from corrrisk.backtest.realized import MeasureForecasts
from corrrisk.evaluation.comparison import diebold_mariano
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.averages import known_mean

_NEARLY_ONE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class RealizedEvaluation:
    """Without bars, the tables have no columns."""

    variance_forecasts: pd.DataFrame
    """`date, model, asset, forecast, realized`."""
    realized_errors: pd.DataFrame
    """`measure, model, asset, other_asset, days, rmse, qlike_days, qlike`."""
    realized_tests: pd.DataFrame
    """`measure, loss, model, rival, asset, other_asset, days, difference, statistic, p,
    bonferroni_p`, once for each two models. A negative difference favours `model`."""
    realized_shares: pd.DataFrame
    """`measure, loss, model, rival, series, better, significant`, both ways round."""


def judge_realized(measures: Sequence[MeasureForecasts], significance: float) -> RealizedEvaluation:
    errors, tests = [], []
    for each in measures:
        losses = _losses(each)
        names = pd.DataFrame(each.series, columns=["asset", "other_asset"])
        errors += [_errors(each.measure, model, names, *own) for model, own in losses.items()]
        for index, loss in enumerate(("squared_error", "qlike")):
            for model, rival in combinations(losses, 2):
                keys = {"measure": each.measure, "loss": loss, "model": model, "rival": rival}
                tests.append(_tests(keys, names, losses[model][index] - losses[rival][index]))
    tested = _joined(tests)
    daily = (table for each in measures if each.measure == "variance" for table in _daily(each))
    return RealizedEvaluation(
        _joined(daily), _joined(errors), tested, _shares(tested, significance)
    )


def variance_qlike(forecast: Floats, realized: Floats) -> Floats:
    """x − log x − 1 of x = realized / forecast; NaN on a day without any move."""
    ratio = np.where(realized > 0, realized, np.nan) / forecast
    return np.asarray(ratio - np.log(ratio) - 1)


def tau_qlike(forecast: Floats, realized: Floats) -> Floats:
    """The same for matrices, tr X − log det X − 2, of the 2 × 2 correlations that the taus imply.

    NaN if either is singular.
    """
    said, seen = (
        np.sin(np.pi / 2 * np.where(np.abs(tau) < _NEARLY_ONE, tau, np.nan))
        for tau in (forecast, realized)
    )
    said_free, seen_free = (np.where(rho**2 < 1, 1 - rho**2, np.nan) for rho in (said, seen))
    return np.asarray(2 * (1 - said * seen) / said_free - np.log(seen_free / said_free) - 2)


def _losses(each: MeasureForecasts) -> dict[str, tuple[Floats, Floats]]:
    """By model, the squared errors and QLIKE, (days, series)."""
    qlike = variance_qlike if each.measure == "variance" else tau_qlike
    return {
        model: ((forecast - each.realized) ** 2, qlike(forecast, each.realized))
        for model, forecast in each.forecasts.items()
    }


def _errors(
    measure: str, model: str, names: pd.DataFrame, squares: Floats, qlike: Floats
) -> pd.DataFrame:
    table = names.assign(
        days=np.isfinite(squares).sum(axis=0),
        rmse=np.sqrt(known_mean(squares)),
        qlike_days=np.isfinite(qlike).sum(axis=0),
        qlike=known_mean(qlike),
    )
    return _keyed({"measure": measure, "model": model}, table)


def _tests(keys: dict[str, str], names: pd.DataFrame, differences: Floats) -> pd.DataFrame:
    """The family that Bonferroni's correction covers is the series, for these two models."""
    days, mean, statistic, p = diebold_mariano(np.zeros(len(differences)), -differences.T, 1)
    table = names.assign(
        days=days.astype(np.int64),
        difference=mean,
        statistic=statistic,
        p=p,
        bonferroni_p=np.minimum(p * np.isfinite(p).sum(), 1.0),
    )
    return _keyed(keys, table)


def _keyed(keys: dict[str, str], table: pd.DataFrame) -> pd.DataFrame:
    """With the keys in front, and without the series that have no day."""
    return table.assign(**keys).loc[table["days"] > 0, [*keys, *table.columns]]


def _shares(tests: pd.DataFrame, significance: float) -> pd.DataFrame:
    if tests.empty:
        return pd.DataFrame()
    turned = tests.assign(
        model=tests["rival"], rival=tests["model"], difference=-tests["difference"]
    )
    both = pd.concat([tests, turned], ignore_index=True)
    both["better"] = both["difference"] < 0
    rejected = both["better"] & (both["bonferroni_p"] <= significance)
    both["significant"] = rejected.astype(float).where(both["p"].notna())
    groups = both.groupby(["measure", "loss", "model", "rival"], sort=False)
    return groups.agg(
        series=("better", "size"), better=("better", "mean"), significant=("significant", "mean")
    ).reset_index()


def _daily(each: MeasureForecasts) -> Iterator[pd.DataFrame]:
    assets = np.array([asset for asset, _ in each.series], object)
    for model, forecast in each.forecasts.items():
        at = days, columns = np.nonzero(np.isfinite(forecast))
        keys = {"date": each.dates[days], "model": model, "asset": assets[columns]}
        yield pd.DataFrame(keys | {"forecast": forecast[at], "realized": each.realized[at]})


def _joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    listed = list(tables)
    return pd.concat(listed, ignore_index=True) if listed else pd.DataFrame()
