import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from corrrisk.backtest.plan import plan_tomorrow
from corrrisk.backtest.progress import Silent
from corrrisk.backtest.store import Store
from corrrisk.backtest.tomorrow import run_tomorrow
from corrrisk.errors import InputError
from corrrisk.risk.blending import SKETCH, Conformal, Risks, Weighting
from corrrisk.spec.load import load_spec
from corrrisk.spec.schema import Spec

MEMBERS = [{"name": "hs", "method": "historical"}, {"name": "rm", "preset": "riskmetrics"}]
LEARNING = {"combine": {"models": ["hs", "rm"], "weights": "learned"}, "recalibrate": "conformal"}


def normal_sketch(sigma):
    quantiles = stats.norm.ppf(SKETCH)
    return sigma * np.array([quantiles, -stats.norm.pdf(quantiles) / SKETCH])


def standard_normal(days, levels):
    var = stats.norm.ppf(levels)
    es = stats.norm.pdf(var) / (1 - levels)
    return Risks(levels, *(np.array([each] * days) for each in (var, es, normal_sketch(1))))


@pytest.fixture
def frame(dow_returns):
    return dow_returns.loc["2007-06":, ["GE", "KO"]].iloc[:420]


def test_a_combination_is_the_weighted_mean_of_its_members(run, frame):
    both = {"name": "both", "combine": {"models": ["hs", "rm"], "weights": [1, 3]}}
    result = run(frame[:330], backtest={"window": 300}, models=[*MEMBERS, both]).forecasts
    table = result.pivot(index=["level", "date"], columns="model")
    for column in ("var", "es", "sigma"):
        np.testing.assert_allclose(
            table[column]["both"], table[column][["hs", "rm"]] @ [0.25, 0.75]
        )
    assert ((result["pit"] < 1 - result["level"]) == result["breach"])[
        result["model"] == "both"
    ].all()


def test_learned_weights_find_the_true_model():
    realized = np.random.default_rng(1).normal(size=3000)
    sketches = np.array([[normal_sketch(sigma) for sigma in (0.6, 1.0, 1.8)]] * 3000)
    shares = Weighting(weights="learned").shares(sketches, realized, 1)
    np.testing.assert_allclose(shares[0], 1 / 3)
    assert shares[1500:, 1].mean() > 0.9


@pytest.mark.parametrize("sigma", [0.8, 1.3])
def test_conformal_levels_mend_a_wrong_scale(sigma):
    levels, realized = np.array([0.9, 0.975]), np.random.default_rng(2).normal(0, sigma, 12_000)
    risks, tails = Conformal().applied(standard_normal(12_000, levels), realized, 1)
    late = slice(4000, None)
    np.testing.assert_allclose((realized[late, None] < -risks.var[late]).mean(0), 1 - levels, 0.1)
    np.testing.assert_allclose(risks.var, stats.norm.isf(tails), atol=1e-9)
    np.testing.assert_allclose(risks.es, stats.norm.pdf(risks.var) / tails, rtol=1e-3)
    pit = risks.pit(realized, tails)
    assert ((pit[:, None] < 1 - levels) == (realized[:, None] < -risks.var)).all()


def test_an_outcome_is_learned_from_only_once_its_horizon_has_passed():
    realized, horizon = np.zeros(40), 5
    shocked = np.where(np.arange(40) == 20, -9.0, realized)
    risks = standard_normal(40, np.array([0.99]))
    sketches = np.array([[normal_sketch(1), normal_sketch(2)]] * 40)
    for learn in (
        lambda outcomes: Conformal().applied(risks, outcomes, horizon)[0].var,
        lambda outcomes: Weighting(weights="learned").shares(sketches, outcomes, horizon),
    ):
        assert (learn(shocked) != learn(realized)).any(axis=1).argmax() == 25


@pytest.mark.parametrize("horizon", [1, 4])
def test_each_day_learns_as_a_plain_loop_over_its_memory_would(horizon):
    rng, days, memory, tail = np.random.default_rng(3), 120, 30, 0.1
    realized, sigmas = rng.normal(0, 1.5, days), np.array([1.0, 2.0])
    risks = standard_normal(days, np.array([1 - tail]))
    tails = Conformal(rate=0.4, memory=memory).applied(risks, realized, horizon)[1]
    sketches = np.array([[normal_sketch(sigma) for sigma in sigmas]] * days)
    shares = Weighting(weights="learned", memory=memory).shares(sketches, realized, horizon)
    var, es = np.outer([stats.norm.ppf(0.975), stats.norm.pdf(stats.norm.ppf(0.975)) * 40], sigmas)
    losses = np.maximum(-realized[:, None] - var, 0) * 40 / es + var / es + np.log(es)
    for today in range(days):
        known = range(max(today - horizon - memory + 1, 0), today - horizon + 1)
        used, total = dict.fromkeys(range(-1, known.start + horizon), tail), np.zeros(2)
        for day in known:
            step = 0.4 * (tail - (realized[day] < stats.norm.ppf(used[day]))) / horizon
            used[day + horizon] = special.expit(special.logit(used[day + horizon - 1]) + step)
            total = 0.998 * total + losses[day] / horizon
        assert tails[today] == pytest.approx(used[today])
        np.testing.assert_allclose(shares[today], special.softmax(-0.02 * total))


@pytest.mark.parametrize("window", [200, "expanding"])
def test_what_is_learned_does_not_depend_on_the_start(run, as_panel, frame, window):
    learning = {
        "combine": LEARNING["combine"] | {"memory": 40},
        "recalibrate": {"type": "conformal", "memory": 30},
    }
    sections = {"models": [*MEMBERS, {"name": "best", **learning}], "risk": {"levels": [0.9]}}
    start = frame.index[400]
    whole = run(frame, backtest={"window": window}, **sections)
    late = run(frame, backtest={"window": window, "start": start.date()}, **sections)
    expected = whole.forecasts[whole.forecasts["date"] >= start].reset_index(drop=True)
    pd.testing.assert_frame_equal(late.forecasts, expected, check_exact=True)
    assert late.parameters["date"].min() == start
    blocks = plan_tomorrow(Spec(backtest={"window": window}, **sections), as_panel(frame)).blocks
    assert 70 < sum(len(block.dates) for block in blocks) <= 120


def test_tomorrow_replays_what_was_learned_and_borrows_the_work(run, as_panel, frame, tmp_path):
    risk = {"horizons": [1, 3], "paths": 500, "levels": [0.95]}
    sections = {"backtest": {"window": 300}, "risk": risk}
    sections["models"] = [*MEMBERS, {"name": "best", **LEARNING}]
    table = run(frame, store=Store(tmp_path), **sections).forecasts
    store = Store(tmp_path / "own", lender=Store(tmp_path))
    found = run_tomorrow(Spec(**sections), as_panel(frame[:410]), 1, Silent(), store)
    assert (
        found.forecast["var"].tolist() == table[table["date"] == frame.index[410]]["var"].tolist()
    )
    assert list((tmp_path / "own").glob("*.gz"))


def test_another_models_longer_window_changes_nothing_that_is_learned(run, frame):
    models = [*MEMBERS, {"name": "best", **LEARNING}]
    late = {"name": "late", "method": "historical", "window": 410}
    alone, beside = (
        run(frame, backtest={"window": 300}, models=each).forecasts.query("model == 'best'")
        for each in (models, [*models, late])
    )
    pd.testing.assert_frame_equal(beside.merge(alone), beside.reset_index(drop=True))


@pytest.mark.parametrize(
    ("combine", "message"),
    [
        (["hs", "nope"], "'nope', which is no plain"),
        ({"models": ["hs"], "weights": [1, 2]}, "each"),
    ],
)
def test_a_bad_combination_is_refused(combine, message):
    with pytest.raises(InputError, match=message):
        load_spec({"models": [*MEMBERS, {"name": "both", "combine": combine}]})
