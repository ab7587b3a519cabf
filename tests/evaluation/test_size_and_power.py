"""Rejection rates at 5%. With `-m slow -s` this prints the tables of docs/statistics.md."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from corrrisk.evaluation.calibration import calibration_curve, pit_histogram
from corrrisk.evaluation.comparison import confidence_set, diebold_mariano
from corrrisk.evaluation.concerns import concerns
from corrrisk.evaluation.simulator import Simulator
from corrrisk.evaluation.summary import battery
from corrrisk.evaluation.track import split
from corrrisk.evaluation.verdict import decide
from corrrisk.spec.evaluation import EvaluationSettings

SIMULATOR = Simulator(0, 1999)
RULE = EvaluationSettings()
THREE = (0.95, 0.975, 0.99)
TWELVE = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.8, 0.9, 0.95, 0.975, 0.99, 0.995)
ASYMPTOTIC = [
    *("kupiec_p", "independence_p", "conditional_p", "tuff_p", "duration_p", "dq_p"),
    *("ljung_box_p", "nolde_ziegel_p", "nolde_ziegel_general_p"),
]


def at_most(runs, size=0.05):
    """The rate that a test of this size exceeds in one study of 10,000."""
    return stats.binom.ppf(0.9999, runs, size) / runs


def rejections(make, runs):
    rows = []
    for seed in range(runs):
        (track,) = split(make(seed))
        findings = battery(track, SIMULATOR)
        values = {name: value for finding in findings for name, value in finding.values.items()}
        row = {name: value <= 0.05 for name, value in values.items() if name.endswith("_p")}
        bins = pit_histogram(track, 0.05)
        row["calibration band"] = calibration_curve(track, 0.05)["outside"].any()
        row["PIT band"] = not bins["count"].between(bins["lower"], bins["upper"]).all()
        rows.append(row)
    return pd.DataFrame(rows, dtype=float).fillna(0).mean()


def failures(make, runs):
    return np.mean([decide(split(make(seed)), RULE).outcome == "fail" for seed in range(runs)])


def stated_rate(market, levels):
    """What a run with these levels tells its reader."""
    return decide(split(market(0, 5).forecasts(levels)), RULE).false_failure_rate


def show(table):
    print("\n| |", " | ".join(table.columns), "|")
    for name, row in table.iterrows():
        print(f"| {name} |", " | ".join(f"{100 * rate:.0f}" for rate in row), "|")


def test_the_verdict_spares_a_true_model_and_fails_a_wrong_one(market):
    rate = failures(lambda seed: market(seed, 500, 5).forecasts(THREE), 100)
    assert rate <= stated_rate(market, THREE)
    assert failures(lambda seed: market(seed, 500).forecasts(THREE, scale=0.7), 20) > 0.9


@pytest.mark.slow
def test_each_test_keeps_its_size_and_rejects_a_wrong_model(market, overlapping):
    def rates(runs, level=0.975, truth=np.inf, **wrong):
        return rejections(lambda seed: market(seed, 1000, truth).forecasts((level,), **wrong), runs)

    size = pd.DataFrame(
        {
            "True, 97.5%": rates(500),
            "True t(5), 99%": rates(500, 0.99, truth=5),
            "True, 10 days": rejections(lambda seed: overlapping(seed, 2500, (0.975,)), 150),
        }
    )
    power = pd.DataFrame(
        {
            "Too low": rates(150, scale=0.8),
            "Thin tail": rates(150, truth=5, dof=np.inf),
            "Static": rates(150, static=True),
        }
    )
    show(size.join(power))
    assert (size.drop(ASYMPTOTIC) <= [at_most(500), at_most(500), at_most(150)]).all(axis=None)
    # A single wait says little, so the first failure has next to no power against these.
    assert (power.drop(["tuff_p", "tuff_exact_p"]).max(axis=1) > at_most(150)).all()


@pytest.mark.slow
def test_a_correct_model_fails_no_more_often_than_the_run_says(market, overlapping):
    def rates(runs, truth=np.inf, **wrong):
        data = [market(seed, 1000, truth) for seed in range(runs)]
        return [
            failures(lambda seed, levels=levels: data[seed].forecasts(levels, **wrong), runs)
            for levels in ((0.99,), THREE, TWELVE)
        ]

    def over_ten_days(runs, scale):
        return [
            failures(lambda seed, levels=levels: overlapping(seed, 2500, levels, 10, scale), runs)
            for levels in ((0.99,), THREE, TWELVE)
        ]

    size = {"True": rates(400), "True t(5)": rates(400, 5), "True, 10 days": over_ten_days(150, 1)}
    power = {
        "Too low": rates(100, scale=0.8),
        "Too high": rates(100, scale=1.25),
        "Thin tail": rates(100, 5, dof=np.inf),
        "Static": rates(100, static=True),
        "Too low, 10 days": over_ten_days(50, 0.8),
    }
    show(pd.DataFrame(size | power, index=["99%", "3 levels", "12 levels"]).T)
    stated = [stated_rate(market, levels) for levels in ((0.99,), THREE, TWELVE)]
    assert (np.array(list(size.values())) <= [at_most(400), *stated[1:]]).all()
    assert np.min(list(power.values())) > 0.5


@pytest.mark.slow
def test_a_correct_model_draws_a_concern_less_than_one_time_in_five(market, overlapping):
    def is_doubted(frame, periods):
        """Each period is a year, at the start of the record or in its middle."""
        day = frame.groupby(["horizon", "level"]).cumcount()
        starts = [0, (day.max() + 1) // 2][:periods]
        years = {at: decide(split(frame[day.between(at, at + 249)]), RULE) for at in starts}
        return bool(concerns(decide(split(frame), RULE), years, None))

    def two_horizons(seed, days):
        return pd.concat([overlapping(seed, days, THREE, horizon) for horizon in (1, 10)])

    kinds = {
        "99%": (lambda seed, days: market(seed, days).forecasts(), 0),
        "3 levels": (lambda seed, days: market(seed, days).forecasts(THREE), 0),
        "3 levels, t(4)": (lambda seed, days: market(seed, days, 4).forecasts(THREE), 0),
        "3 levels, 2 horizons": (two_horizons, 0),
        "3 levels, t(5), 1 period": (lambda seed, days: market(seed, days, 5).forecasts(THREE), 1),
        "3 levels, t(5), 2 periods": (lambda seed, days: market(seed, days, 5).forecasts(THREE), 2),
    }
    rates = pd.DataFrame(
        {
            str(days): {
                kind: np.mean([is_doubted(make(seed, days), periods) for seed in range(400)])
                for kind, (make, periods) in kinds.items()
            }
            for days in (250, 500, 1000, 2500, 5000)
        }
    )
    show(rates)
    assert rates.max(axis=None) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("overlap", [1, 10])
def test_comparisons_of_equally_good_models_keep_their_size(overlap):
    random = np.random.default_rng(0)
    sums = np.lib.stride_tricks.sliding_window_view(
        random.standard_exponential((2000, 2, 999 + overlap)), overlap, axis=2
    ).sum(axis=3)
    pairs = np.mean([diebold_mariano(pair[0], pair[1:], overlap)[3] <= 0.05 for pair in sums])
    sets = [confidence_set(pair.T, overlap, Simulator(0, 199)).min() < 0.05 for pair in sums[:200]]
    print(f"\noverlap {overlap}: Diebold-Mariano {pairs:.3f}, confidence set {np.mean(sets):.3f}")
    assert pairs <= at_most(2000, 0.06) and np.mean(sets) <= at_most(200)
