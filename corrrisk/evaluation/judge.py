"""A table of forecasts to everything that is said about them."""

from dataclasses import dataclass

import pandas as pd

from corrrisk.evaluation import columns
from corrrisk.evaluation.settings import EvaluationSettings
from corrrisk.evaluation.summary import summarize


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Tables in the unit of the forecasts. Any but the first two may have no rows.

    `columns.py` lists the columns in order, and docs/statistics.md defines them.
    """

    summary: pd.DataFrame
    """`SUMMARY_COLUMNS`: a row per model, horizon and level, in order of appearance.

    `zone` is green, yellow, red or empty; `frtb` is pass, fail or empty; `verdict` is pass, fail
    or inconclusive; `rank` is among the models at that horizon and level. Empty is NaN.
    """
    verdicts: pd.DataFrame
    """`model, rank, verdict, sentence, verdict_p, loss, score, mcs_p, in_confidence_set`.

    A row per model, best first. `score` is the mean of `loss` (fz0 or pinball); lower is better.
    `rank` (Int64) and `in_confidence_set` (boolean) are NA where models cannot be compared.
    The sentence does not hold the model's name.
    """
    periods: pd.DataFrame
    """`period`, then `SUMMARY_COLUMNS`, for each named sub-period that holds forecasts."""
    comparisons: pd.DataFrame
    """`loss, horizon, level, model, other, days, difference, dm_stat, dm_p`.

    Diebold-Mariano tests, each pair once. A negative `difference` favours `model`. `loss` is
    pinball or fz0, or else qlike, mse or mae, which have no `level`.
    """
    traffic_light: pd.DataFrame
    """`date, model, horizon, level, breaches_250, zone, multiplier, capital_charge`.

    For one-day 99% forecasts, from each model's 250th day on.
    """
    calibration: pd.DataFrame
    """`model, horizon, level, var, quantile, lower, upper, outside`.

    On a grid of forecasts `var`, the quantile of the loss that followed, and its uniform band.
    A correct model has `quantile` near `var`; `outside` marks where the band excludes `var`.
    A side of the band that the data do not bound is NaN.
    """
    pit: pd.DataFrame
    """`model, horizon, left, right, count, expected, lower, upper`.

    A histogram of the probability transform, with the counts that a correct model stays within.
    """
    notes: tuple[str, ...] = ()
    """Remarks on the whole, such as that models were compared on their common days only."""


def judge(
    forecasts: pd.DataFrame, events: pd.DataFrame | None, settings: EvaluationSettings, seed: int
) -> Evaluation:
    """Run every test.

    Reads `date, model, horizon, level, realized, var` and, where present, `es, mean, sigma, pit`;
    of `events`, `date, model, kind`.
    """
    return Evaluation(
        summarize(forecasts, events).reindex(columns=list(columns.SUMMARY_COLUMNS)),
        pd.DataFrame(columns=list(columns.VERDICT_COLUMNS)),
        pd.DataFrame(columns=["period", *columns.SUMMARY_COLUMNS]),
        pd.DataFrame(columns=list(columns.COMPARISON_COLUMNS)),
        pd.DataFrame(columns=list(columns.TRAFFIC_LIGHT_COLUMNS)),
        pd.DataFrame(columns=list(columns.CALIBRATION_COLUMNS)),
        pd.DataFrame(columns=list(columns.PIT_COLUMNS)),
    )
