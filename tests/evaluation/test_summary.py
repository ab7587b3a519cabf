import numpy as np
import pandas as pd
import pytest
from scipy import stats

from corrrisk.errors import InputError
from corrrisk.evaluation.columns import SUMMARY_COLUMNS
from corrrisk.evaluation.summary import summarize


def forecasts(realized, var=0.02, es=0.03, level=0.99, model="m"):
    dates = pd.bdate_range("2020-01-01", periods=len(realized))
    columns = {"model": model, "horizon": 1, "level": level, "realized": realized}
    return pd.DataFrame({"date": dates, **columns, "var": var, "es": es})


def test_a_small_case_matches_the_arithmetic_whatever_the_order_of_rows():
    frame = forecasts([0.0, -0.025, -0.05, 0.01, -0.02], level=0.9)
    row = summarize(frame.iloc[[2, 0, 4, 1, 3]]).iloc[0]
    assert (row["days"], row["breaches"], row["expected"]) == (5, 2, 0.5)
    assert (row["pi01"], row["pi11"], row["first_breach"]) == (0.5, 0.5, 2)
    assert (row["mean_breach"], row["max_breach"]) == pytest.approx((0.0175, 0.03))
    assert (row["acerbi_z1"], row["acerbi_z2"]) == pytest.approx((1 - 2.5 / 2, 1 - 2.5 / 0.5))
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
    basic = row[:"repairs"]
    assert set(basic.index[basic.isna()]) - {"es_residual_mean"} == set(empty.split())
    assert ("independence: " if "independence" in empty else "fz0: ") in row["notes"]


def test_a_missing_var_is_never_counted_as_a_calm_day():
    row = summarize(forecasts([0.0, -0.1, 0.0], var=[0.02, np.nan, 0.0])).iloc[0]
    assert row[["days", "missing_days", "idle_days"]].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"date": "2020-01-01"}, "two forecasts dated 2020-01-01"),
        ({"level": 99}, "such as 0.99"),
        ({"horizon": 0}, "whole number"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        summarize(forecasts([0.0, 0.1]).assign(**change))


def test_variance_losses_and_the_path_of_var_match_the_arithmetic():
    frame = forecasts([1.0, -2.0, 1.0], var=[3.0, 5.0, 4.0]).assign(sigma=[1.0, 2.0, 3.0])
    row = summarize(frame).iloc[0]
    expected = {"qlike": (np.log(36) + 2 + 1 / 9) / 3, "mse": 64 / 3, "mae": 8 / 3}
    expected |= {"direction": 0.5, "mean_var": 4.0, "mean_var_change": 1.5}
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_overlapping_rows_get_the_worst_subsample_and_a_bonferroni_correction(overlapping):
    frame = overlapping(0, 600, (0.95,), horizon=3, scale=0.8)
    row = summarize(frame).iloc[0]
    parts = pd.concat([summarize(frame.iloc[start::3]) for start in range(3)])
    assert (row["subsamples"], parts["subsamples"].tolist()) == (3, [1, 1, 1])
    assert (row["breaches"], row["kupiec_lr"]) == (parts["breaches"].sum(), parts.kupiec_lr.max())
    for column in row.index[row.index.str.endswith("_p")].drop(["mcs_p", "verdict_p"]):
        assert row[column] == pytest.approx(min(1, 3 * parts[column].min())), column


@pytest.mark.parametrize(
    ("frequency", "subsamples"), [("B", 10), ("D", 10), ("5B", 2), ("10B", 1), ("10D", 1)]
)
def test_rows_are_thinned_only_as_far_as_they_overlap(frequency, subsamples):
    dates = pd.date_range("2020-01-01", periods=30, freq=frequency)
    frame = forecasts([0.0] * 30).assign(date=dates, horizon=10)
    assert summarize(frame)["subsamples"].item() == subsamples


def test_models_keep_their_order_and_get_their_own_counts_of_events():
    frame = pd.concat([forecasts([0.0] * 3, model=model) for model in "za"])
    events = pd.DataFrame({"model": list("aaz"), "kind": ["repair", "repair", "fallback"]})
    summary = summarize(frame, events)
    assert tuple(summary.columns) == SUMMARY_COLUMNS
    assert summary[["model", "fallbacks", "repairs"]].values.tolist() == [["z", 1, 0], ["a", 0, 2]]


@pytest.mark.parametrize("percent", ["95", "99"])
def test_the_summary_agrees_with_rugarch_gas_and_esback(reference, reference_dir, percent):
    expected = reference("coverage_tests")["levels"][percent]
    path = pd.read_csv(reference_dir / "reference" / "dcc_path.csv", index_col=0) / 100
    realized, mean, sigma = path.to_numpy().T
    rate = expected["alpha"]
    quantile = stats.norm.ppf(rate)
    var, es = -mean - sigma * quantile, -mean + sigma * stats.norm.pdf(quantile) / rate
    frame = forecasts(realized, var, es, 1 - rate)
    frame = frame.assign(mean=mean, sigma=sigma, pit=stats.norm.cdf(realized, mean, sigma))
    row = summarize(frame).iloc[0]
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
        "dq_stat": expected["GAS"]["DQ"]["stat"],
        "dq_p": expected["GAS"]["DQ"]["pvalue"],
        "mean_breach": expected["GAS"]["AD"]["ADmean"] / 100,
        "max_breach": expected["GAS"]["AD"]["ADmax"] / 100,
        "berkowitz_lr": reference("coverage_tests")["BerkowitzTest"]["LR"],
        "berkowitz_p": reference("coverage_tests")["BerkowitzTest"]["LRp"],
        "nolde_ziegel_p": expected["esback"]["cc_backtest"]["pvalue_twosided_simple"],
        "nolde_ziegel_general_p": expected["esback"]["cc_backtest"]["pvalue_twosided_general"],
    }.items():
        assert row[column] == pytest.approx(value, rel=1e-9), column
    # R finds these by numerical search.
    for column, value in {
        "duration_shape": expected["VaRDurTest"]["b"],
        "duration_p": expected["VaRDurTest"]["LRp"],
        "berkowitz_tail_lr": expected["BerkowitzTest_tail"]["LR"],
    }.items():
        assert row[column] == pytest.approx(value, rel=1e-5), column
    unscaled = summarize(frame.drop(columns="sigma"))["mcneil_frey_stat"].item()
    assert stats.norm.cdf(unscaled) == pytest.approx(expected["ESTest"]["p.value"], rel=1e-9)
