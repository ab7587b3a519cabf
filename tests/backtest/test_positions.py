from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.backtest.engine import run_backtest
from corrrisk.backtest.positions import make_positions
from corrrisk.backtest.progress import Silent
from corrrisk.errors import InputError
from corrrisk.spec.schema import Spec

QUICK = {"backtest": {"window": 100}, "method": "historical", "risk": {"levels": [0.95]}}


@pytest.fixture
def frame(dow_returns):
    return dow_returns.loc["2005":, ["GE", "JPM", "KO"]].iloc[:400].copy()


@pytest.fixture
def ragged(frame):
    """KO lists on day 150, JPM is halted for three days, and GE is delisted on day 330."""
    frame.iloc[:150, 2] = frame.iloc[200:203, 1] = frame.iloc[330:, 0] = np.nan
    return frame


def test_equal_weights_are_spread_over_the_assets_that_are_there(run, ragged):
    result = run(ragged, **QUICK)
    filled = ragged.fillna(0)
    spans = [filled.iloc[100:250, :2], filled.iloc[250:341], filled.iloc[341:, 1:]]
    expected = pd.concat([span.mean(axis=1) for span in spans])
    np.testing.assert_allclose(result.forecasts["realized"], expected, atol=1e-16)
    told = " ".join(result.warnings)
    assert f"GE is not in the portfolio from {ragged.index[341]:%Y-%m-%d}" in told
    assert f"to {ragged.index[249]:%Y-%m-%d} (too little history)" in told


@pytest.mark.parametrize(("absent", "early"), [("cash", [0.5, -0.25]), ("rescale", [1, -0.5])])
def test_a_fixed_weight_follows_the_stated_rule(as_panel, ragged, absent, early):
    portfolio = {"weights": {"GE": 0.5, "JPM": -0.25, "KO": 0.75}, "absent": absent}
    weights = make_positions(Spec(portfolio=portfolio, **QUICK), as_panel(ragged)).weights
    assert weights[249].tolist() == [*early, 0]
    assert weights[250].tolist() == [0.5, -0.25, 0.75]


def test_a_late_listing_changes_nothing_before_it_joins(run, ragged):
    sections = {"backtest": {"window": 100, "end": ragged.index[249].date(), "refit_every": 10}}
    without = run(ragged[["GE", "JPM"]], **sections).forecasts
    pd.testing.assert_frame_equal(run(ragged, **sections).forecasts, without, check_exact=True)


def test_a_young_asset_does_not_shorten_the_others_marginals(run, ragged):
    day = ragged.index[300].date()
    sections = {"backtest": {"window": "expanding", "start": day, "end": day}}
    joint = run(ragged, portfolio={"min_history": 100}, **sections)
    for asset in ("GE", "KO"):
        alone = run(ragged[[asset]].dropna(), **sections).parameters["log_likelihood"].item()
        assert joint.parameters.set_index("asset")["log_likelihood"][asset] == alone
    assert joint.events[["kind", "asset"]].to_numpy().tolist() == [["repair", "KO"]]


@given(st.integers(0, 1000), st.integers(35, 110))
def test_no_position_depends_on_later_days(as_panel, seed, day):
    rng = np.random.default_rng(seed)
    missing = np.repeat(rng.random((20, 4)) < 0.4, 6, axis=0)
    missing[:, 0] = False
    frame = pd.DataFrame(np.where(missing, np.nan, 0.01), pd.bdate_range("2020", periods=120))
    spec = Spec(portfolio={"min_history": 30, "max_gap": 7})
    whole, cut = (
        make_positions(spec, as_panel(part.rename(columns=str))) for part in (frame, frame[:day])
    )
    assert np.array_equal(whole.weights[: day + 1], cut.weights)


@pytest.mark.parametrize(("timing", "lag"), [("close", 1), ("open", 0)])
def test_dated_weights_apply_once_they_are_known(run, frame, tmp_path, timing, lag):
    dated = pd.DataFrame({"KO": [1.0, 0.0], "GE": [0.0, -2.0]}, frame.index[[120, 300]])
    dated.to_csv(tmp_path / "weights.csv", index_label="date")
    portfolio = {"weights": {"path": tmp_path / "weights.csv", "timing": timing}}
    forecasts = run(frame, portfolio=portfolio, **QUICK).forecasts
    expected = pd.concat([frame["KO"][120 + lag : 300 + lag], -2 * frame["GE"][300 + lag :]])
    assert forecasts["date"].tolist() == expected.index.tolist()
    assert forecasts["realized"].tolist() == expected.tolist()
    assert forecasts["var"].iloc[-1] == np.sort(2 * frame["GE"][299:399])[-5]
    with pytest.raises(InputError, match="nothing is held until"):
        run(frame, portfolio=portfolio, backtest={"window": 100, "start": frame.index[110].date()})


def test_a_flat_book_has_no_risk_and_says_so(run, frame, tmp_path):
    dated = pd.DataFrame({"KO": [1.0, 0.0, 1.0]}, frame.index[[0, 105, 107]])
    dated.to_csv(tmp_path / "weights.csv", index_label="date")
    portfolio = {"weights": {"path": tmp_path / "weights.csv"}}
    result = run(frame[:112], portfolio=portfolio, backtest={"window": 100})
    flat = frame.index[100:112].difference(result.forecasts["date"])
    assert list(flat) == list(frame.index[106:108]) == result.events["date"].tolist()
    assert "held no risk on 2 of the days" in result.warnings[-1]


def test_days_in_cash_neither_breach_nor_move_a_conformal_level(run, frame, tmp_path):
    dated = pd.DataFrame({"KO": [1.0, 0, 1], "BILL": [0, 1.0, 0]}, frame.index[[0, 110, 390]])
    dated.to_csv(tmp_path / "weights.csv", index_label="date")
    frame["BILL"] = pd.Series(100 * 1.0001 ** np.arange(401)).pct_change().to_numpy()[1:]
    portfolio = {"weights": {"path": tmp_path / "weights.csv"}}
    result = run(frame, portfolio=portfolio, recalibrate="conformal", **QUICK)
    assert len(result.forecasts) == 20
    assert result.parameters["level_used"].between(0.94, 0.96).all()


def test_holdings_give_the_change_in_their_worth(as_panel, dow_prices):
    prices = dow_prices.loc["2005":, ["GE", "KO"]].iloc[:150]
    panel = replace(as_panel(prices.pct_change()[1:]), prices=prices.to_numpy())
    spec = Spec(portfolio={"holdings": {"GE": 100, "KO": -700}}, **QUICK)
    forecasts = run_backtest(spec, panel, 1, Silent()).forecasts
    np.testing.assert_allclose(forecasts["realized_money"], (prices @ [100, -700]).diff()[101:])
    scenarios = panel.returns[-101:-1] @ (prices.iloc[-2] * [100, -700])
    assert forecasts["var_money"].iloc[-1] == pytest.approx(-np.sort(scenarios)[4])


def test_a_value_scales_the_money_columns(run, frame):
    forecasts = run(frame, portfolio={"value": 2e6}, **QUICK).forecasts
    assert forecasts["es_money"].tolist() == (2e6 * forecasts["es"]).tolist()
