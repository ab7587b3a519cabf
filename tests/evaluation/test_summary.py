import numpy as np
import pandas as pd
import pytest
from scipy import stats

from corrrisk.evaluation.summary import SUMMARY_COLUMNS, summarize


def forecasts(realized, var=0.02, es=0.03, level=0.99, model="m"):
    dates = pd.bdate_range("2020-01-01", periods=len(realized))
    columns = {"model": model, "horizon": 1, "level": level, "realized": realized}
    return pd.DataFrame({"date": dates, **columns, "var": var, "es": es})


def test_a_small_case_matches_the_arithmetic_whatever_the_order_of_rows():
    frame = forecasts([0.0, -0.025, -0.05, 0.01, -0.02], level=0.9)
    row = summarize(frame.iloc[[2, 0, 4, 1, 3]]).iloc[0]
    assert (row["days"], row["breaches"], row["expected"]) == (5, 2, 0.5)
    assert (row["pi01"], row["pi11"], row["notes"]) == (0.5, 0.5, "")
    assert (row["es_residual_min"], row["es_residual_mean"]) == pytest.approx((-0.02, -0.0075))
    assert row["pinball"] == pytest.approx((0.1 * 0.05 + 0.9 * 0.035) / 5)


@pytest.mark.parametrize(
    ("frame", "empty"),
    [
        (forecasts([0.0] * 250), "independence_lr independence_p pi11 es_residual_min"),
        (forecasts([0.0] * 249 + [-0.1]), "independence_lr independence_p pi11"),
        (forecasts([-0.1] * 250), "independence_lr independence_p pi01"),
        (forecasts([0.0, -0.1, 0.1], es=[0.03, 0.03, -0.01]), "fz0"),
        (forecasts([0.0, -0.1, 0.1], es=np.nan), "fz0 es_residual_min"),
    ],
)
def test_what_cannot_be_computed_is_empty_with_a_reason(frame, empty):
    row = summarize(frame).iloc[0]
    assert set(row.index[row.isna()]) - {"es_residual_mean"} == set(empty.split())
    assert row["notes"]


def test_a_missing_var_is_never_counted_as_a_calm_day():
    with pytest.raises(ValueError, match="missing"):
        summarize(forecasts([0.0, -0.1], var=[0.02, np.nan]))


def test_models_keep_their_order_and_get_their_own_counts_of_events():
    frame = pd.concat([forecasts([0.0] * 3, model=model) for model in "za"])
    events = pd.DataFrame({"model": list("aaz"), "kind": ["repair", "repair", "fallback"]})
    summary = summarize(frame, events)
    assert tuple(summary.columns) == SUMMARY_COLUMNS
    assert summary[["model", "fallbacks", "repairs"]].values.tolist() == [["z", 1, 0], ["a", 0, 2]]


@pytest.mark.parametrize("percent", ["95", "99"])
def test_the_summary_agrees_with_rugarch_and_gas(reference, reference_dir, percent):
    expected = reference("coverage_tests")["levels"][percent]
    path = pd.read_csv(reference_dir / "reference" / "dcc_path.csv", index_col=0) / 100
    realized, mean, sigma = path.to_numpy().T
    rate = expected["alpha"]
    quantile = stats.norm.ppf(rate)
    var, es = -mean - sigma * quantile, -mean + sigma * stats.norm.pdf(quantile) / rate
    row = summarize(forecasts(realized, var, es, 1 - rate)).iloc[0]
    tests, counts = expected["VaRTest"], expected["transitions"]
    assert row["breaches"] == expected["hits"]
    for column, value in {
        "kupiec_lr": tests["uc.LRstat"],
        "kupiec_p": tests["uc.LRp"],
        "conditional_lr": tests["cc.LRstat"],
        "conditional_p": tests["cc.LRp"],
        "independence_lr": tests["cc.LRstat"] - tests["uc.LRstat"],
        "pi01": counts["n01"] / (counts["n00"] + counts["n01"]),
        "pi11": counts["n11"] / (counts["n10"] + counts["n11"]),
        "pinball": expected["GAS"]["mean_quantile_loss"] / 100,
        "fz0": expected["GAS"]["mean_FZ0_loss"] - np.log(100),
    }.items():
        assert row[column] == pytest.approx(value, rel=1e-9), column
