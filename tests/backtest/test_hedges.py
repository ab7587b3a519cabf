"""Holdings that cancel, and the contributions of a model that has no matrix."""

import numpy as np
import pandas as pd
import pytest

import corrrisk
from corrrisk.backtest.progress import Silent
from corrrisk.backtest.tomorrow import run_tomorrow
from corrrisk.spec.schema import Spec

PRESETS = ("recommended", "portfolio_fhs", "dcc", "t_copula", "ogarch", "historical")
MODELS = [{"name": name, "preset": name} for name in PRESETS]


def dated(*columns):
    dates = pd.bdate_range("2020-01-06", periods=len(columns[0]))
    return pd.DataFrame(dict(zip("ABC", columns, strict=False)), dates)


def tomorrow(as_panel, frame, **sections):
    spec = Spec(backtest={"window": len(frame)}, **sections)
    return run_tomorrow(spec, as_panel(frame), 1, Silent())


def test_a_basket_against_its_index_has_no_risk(as_panel):
    one, other = 0.01 * np.random.default_rng(0).standard_normal((2, 300))
    found = tomorrow(
        as_panel,
        dated(one, other, 0.3 * one + 0.7 * other),
        portfolio={"weights": {"A": 0.3, "B": 0.7, "C": -1}, "returns": "log"},
        risk={"horizons": [1, 5], "paths": 500},
        models=MODELS,
    )
    assert (found.forecast[["var", "es", "sigma"]] == 0).all(axis=None)
    assert (found.contributions[["var", "es"]] == 0).all(axis=None)
    assert found.events["reason"].str.contains("cancel exactly").sum() == len(PRESETS)


def test_a_whole_backtest_of_an_exact_hedge_is_inconclusive(tmp_path):
    one = 0.01 * np.random.default_rng(3).standard_normal(310)
    spec = {
        "data": {"kind": "log_returns"},
        "portfolio": {"weights": {"A": 1, "B": -1}},
        "backtest": {"window": 300},
        "preset": "recommended",
    }
    results = corrrisk.backtest(spec, dated(one, one), out=tmp_path / "out", jobs=1)
    assert (results.forecasts[["var", "breach"]] == 0).all(axis=None)
    assert results.verdicts["verdict"].tolist() == ["inconclusive"]


def test_a_daily_hedge_with_a_leveraged_fund_has_risk_over_several_days(as_panel):
    one = 0.02 * np.random.default_rng(1).standard_normal(500)
    found = tomorrow(
        as_panel,
        dated(one, 2 * one),
        portfolio={"weights": {"A": 2, "B": -1}, "returns": "simple"},
        risk={"horizons": [1, 2], "levels": [0.99]},
    )
    # Two days leave 2 (1 + a)(1 + b) − (1 + 2a)(1 + 2b) − 1 = −2ab.
    expected = np.quantile(2 * np.outer(one, one), 0.99)
    assert found.forecast["var"].tolist() == [0, pytest.approx(expected, rel=0.1)]


def test_a_hedge_that_breaks_is_a_breach_and_has_risk_from_then_on(run):
    one, own = 0.01 * np.random.default_rng(2).standard_normal((2, 330))
    own[:310], own[310] = 0, 0.01
    frame, weights = dated(one, one + own), {"A": 1, "B": -1}
    sections = {"backtest": {"window": 300, "refit_every": 50}, "models": MODELS[:3]}
    table = run(frame, portfolio={"weights": weights}, **sections).forecasts
    first = table[table["date"] == table["date"].min()]
    assert (first["date"] == frame.index[310]).all() and first["breach"].all()
    assert (table.loc[table["date"] == frame.index[-1], "es"] > 0).all()


@pytest.mark.parametrize("horizon", [1, 5])
def test_contributions_without_a_matrix_follow_todays_risk(as_panel, horizon):
    """B has been four times as volatile as A for two months, so 16/17 of the risk is B's."""
    shares = []
    for seed in range(8):
        returns = 0.01 * np.random.default_rng(seed).standard_normal((2, 500))
        returns[1, -40:] *= 4
        risk = {"horizons": [horizon], "levels": [0.99], "paths": 500}
        found = tomorrow(as_panel, dated(*returns), preset="portfolio_fhs", risk=risk)
        parts = found.contributions.set_index("asset")["var"]
        assert parts.sum() == pytest.approx(found.forecast["var"].item())
        shares.append(parts["B"] / parts.sum())
    assert np.mean(shares) == pytest.approx(16 / 17, abs=0.04)
