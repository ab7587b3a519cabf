"""The scores in which the papers on volatility state their claims."""

import numpy as np
import pandas as pd

from corrrisk.risk.laws import value_at_risk
from corrrisk.studies.processes.base import Sample

_KEYS = ["date", "model", "level"]


def with_asset_errors(table: pd.DataFrame, by_asset: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    """The forecasts, with each day's mean errors of the assets' own VaRs, if there are any."""
    if by_asset.empty:
        return table
    panel = sample.panel()
    days, rows = np.unique(
        panel.dates.get_indexer(pd.DatetimeIndex(by_asset["date"])), return_inverse=True
    )
    levels, columns = np.unique(by_asset["level"], return_inverse=True)
    units = np.eye(len(panel.assets))
    truth = np.array(
        [[value_at_risk(sample.law(int(day), unit), levels) for unit in units] for day in days]
    )
    assets = pd.Index(panel.assets).get_indexer(pd.Index(by_asset["asset"]))
    errors = by_asset["var"] - truth[rows, assets, columns]
    daily = by_asset[_KEYS].assign(asset_var_mae=errors.abs(), asset_var_mse=errors**2)
    return table.merge(daily.groupby(_KEYS, as_index=False).mean(), "left", _KEYS)


def volatility_scores(days: pd.DataFrame) -> dict[str, object]:
    """Of one model and level, from `with_truth`'s table with a `replication` column."""
    variances = days["sigma"] ** 2
    scores: dict[str, object] = {
        "variance_mae": (variances - days["true_sigma"] ** 2).abs().mean(),
        "square_mae": (variances - (days["realized"] - days["true_mean"]) ** 2).abs().mean(),
    }
    if "asset_var_mae" in days:
        scores |= {
            "asset_var_mae": days["asset_var_mae"].mean(),
            "asset_var_mae_se": days.groupby("replication")["asset_var_mae"].mean().sem(),
            "asset_var_rmse": days["asset_var_mse"].mean() ** 0.5,
        }
    return scores
