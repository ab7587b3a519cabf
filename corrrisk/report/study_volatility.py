"""A study's errors of variances, and of single assets' VaRs."""

from collections.abc import Iterator

import pandas as pd

from corrrisk.report.names import level_label
from corrrisk.report.study_results import Exhibit
from corrrisk.report.tables import number_column, tabulate, text_column

_PERCENT = 100.0
_MODEL = text_column("model", "Model")
_BY_ASSET = (("asset_var_mae", "MAE"), ("asset_var_mae_se", "s.e."), ("asset_var_rmse", "RMSE"))
_OF_VARIANCE = (("variance_mae", "True variance"), ("square_mae", "Squared residual"))


def volatility_exhibits(summary: pd.DataFrame) -> Iterator[Exhibit]:
    if "asset_var_mae" in summary:
        columns = [number_column(key, header, scale=_PERCENT) for key, header in _BY_ASSET]
        for _, rows in summary.groupby("level"):
            title = f"Error of each asset's own VaR at {level_label(rows['level'].iloc[0])}"
            yield Exhibit(tabulate(rows, [_MODEL, *columns], title), "In percent, over all assets.")
    columns = [number_column(key, header, scale=_PERCENT**2) for key, header in _OF_VARIANCE]
    title = "Mean absolute distance of the forecast variance from two targets"
    note = (
        "In percent squared. The second favours forecasts that are too low, so do not rank by it."
    )
    yield Exhibit(tabulate(summary.drop_duplicates("model"), [_MODEL, *columns], title), note)
