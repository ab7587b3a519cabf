import numpy as np
import pandas as pd
import pytest

from corrrisk.backtest.marginal_stage import absurdity
from corrrisk.dependence.dcc import Dcc
from corrrisk.dependence.knn import Knn
from corrrisk.errors import FitError, InputError
from corrrisk.marginals.marginal import Marginal


@pytest.fixture
def frame(dow_returns):
    return dow_returns.loc["2005":, ["GE", "JPM", "KO"]].iloc[:310].copy()


def spy(monkeypatch, kind, fail=lambda *arguments: False):
    """Records the calls of `kind.fit`, and makes those fail that `fail` picks."""
    calls, fit = [], kind.fit

    def watched(*arguments, **keywords):
        calls.append(arguments)
        if fail(len(calls), *arguments):
            raise FitError("made to fail")
        return fit(*arguments, **keywords)

    monkeypatch.setattr(kind, "fit", watched)
    return calls


def test_models_share_their_fits(run, frame, monkeypatch):
    marginals, dccs, knns = (spy(monkeypatch, kind) for kind in (Marginal, Dcc, Knn))
    models = [
        {"name": "a"},
        {"name": "b", "method": "t"},
        {"name": "c", "correlation": "knn"},
        {"name": "d", "correlation": "knn", "marginal": {"volatility": "gjr"}},
    ]
    result = run(frame, backtest={"window": 300}, models=models)
    assert (len(marginals), len(dccs), len(knns)) == (2 * 3 * 10, 10, 10)
    assert result.fits["b"] == ("a/marginal", "a/correlation", "b/method")


def test_parameters_change_only_on_refit_days(run, frame):
    result = run(frame, backtest={"window": 200, "refit_every": 30})
    assert list(result.parameters["date"].unique()) == list(frame.index[200::30])
    assert result.forecasts["sigma"].nunique() == 110


def test_an_expanding_window_uses_all_rows(run, frame, monkeypatch):
    calls = spy(monkeypatch, Marginal)
    run(frame[["KO"]].iloc[:254], backtest={"window": "expanding"})
    assert [len(call[1]) for call in calls] == [250, 251, 252, 253]


def test_a_longer_window_delays_the_start_but_moves_no_forecast(run, frame):
    short = {"name": "short", "window": 150, "refit_every": 7}
    alone = run(frame, models=[short]).forecasts
    beside = run(frame, models=[short, {"name": "long", "window": 290}]).forecasts
    pd.testing.assert_frame_equal(
        beside[beside["model"] == "short"],
        alone[alone["date"] >= frame.index[290]].reset_index(drop=True),
        check_exact=True,
    )


@pytest.mark.parametrize(
    ("failing", "used"),
    [({2}, "other starting values"), ({2, 3}, "last good parameters"), ({1}, "ewma")],
)
def test_each_fallback_is_taken_in_turn_and_recorded(run, frame, monkeypatch, failing, used):
    spy(monkeypatch, Marginal, lambda count, *_: count in failing)
    result = run(frame[["KO"]], name="m", backtest={"window": 300})
    day = frame.index[299 + min(failing)]
    assert result.events.to_numpy().tolist() == [[day, "m", "fallback", "KO", "made to fail", used]]
    assert result.forecasts["var"].between(0.005, 0.05).all()


def test_a_failed_correlation_falls_back_to_a_constant_one(run, frame, monkeypatch):
    expected = run(frame, backtest={"window": 300}, correlation="constant").forecasts
    spy(monkeypatch, Dcc, lambda *_: True)
    result = run(frame, backtest={"window": 300})
    pd.testing.assert_frame_equal(result.forecasts, expected)
    assert result.events["used"].tolist() == ["constant correlation"] * 10


@pytest.mark.parametrize("volatility", ["garch", "gjr", "egarch", "ewma", "moving_average"])
def test_a_stale_asset_gives_finite_forecasts_and_named_fallbacks(run, dow_returns, volatility):
    frame = dow_returns.loc["2005":, ["GE", "JPM", "KO"]].iloc[:560].copy()
    frame.loc[np.random.default_rng(0).random(560) < 0.6, "KO"] = 0.0
    frame.iloc[350:520, 2] = 0.0
    marginal = {"mean": "zero", "volatility": volatility, "distribution": "t"}
    result = run(frame, backtest={"window": 490}, marginal=marginal)
    assert result.forecasts["var"].between(0.002, 0.1).all()
    assert set(result.events.query("kind == 'fallback'")["asset"]) == {"KO"}


def test_an_asset_that_never_moves_is_cash(run, frame):
    weights = {"GE": 0.2, "JPM": 0.2, "KO": 0.2}
    plain = run(frame, backtest={"window": 300}, portfolio={"weights": weights}).forecasts
    portfolio = {"weights": weights | {"BILL": 0.4}}
    result = run(frame.assign(BILL=1e-4), backtest={"window": 300}, portfolio=portfolio)
    np.testing.assert_allclose(result.forecasts["var"], plain["var"] - 0.4e-4, rtol=1e-12)
    assert set(zip(result.events["asset"], result.events["used"], strict=True)) == {
        ("BILL", "cash")
    }


@pytest.mark.parametrize("method", ["normal", "filtered_portfolio"])
@pytest.mark.parametrize("correlation", ["dcc", "adcc", "constant", "ewma", "knn"])
def test_identical_columns_are_repaired(run, frame, correlation, method):
    sections = {"backtest": {"window": 305}, "correlation": correlation, "method": method}
    result = run(frame.assign(KO2=frame["KO"]), **sections)
    merged = run(frame, portfolio={"weights": {"GE": 0.25, "JPM": 0.25, "KO": 0.5}}, **sections)
    assert (result.events["reason"] == "the correlation matrix is singular").sum() == 5
    # kNN's distances count the copy's pairs twice, so it picks slightly different neighbours.
    tolerance = 0.1 if correlation == "knn" else 1e-3
    np.testing.assert_allclose(result.forecasts["var"], merged.forecasts["var"], rtol=tolerance)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"backtest": {"window": 1000}}, "needs 1000 rows.*has 310 rows"),
        ({"backtest": {"window": 300, "start": "2005-06-01"}}, "needs 300 rows.*only 103"),
        ({"backtest": {"start": "2030-01-01"}}, "no day from 2030-01-01"),
        ({"backtest": {"window": 100}, "correlation": "knn"}, "knn on 3 assets needs"),
        ({"backtest": {"window": 300}, "portfolio": {"weights": {"ko": 1}}}, "mean 'KO'"),
    ],
)
def test_a_run_that_cannot_work_is_refused_before_fitting(
    run, frame, monkeypatch, sections, message
):
    calls = spy(monkeypatch, Marginal)
    with pytest.raises(InputError, match=message):
        run(frame, **sections)
    assert not calls


def test_more_assets_than_days_is_refused_by_name(run, frame):
    wide = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (310, 60)), frame.index)
    with pytest.raises(InputError, match=r"50 rows.*dcc on 60 assets"):
        run(wide.rename(columns=str), backtest={"window": 50})


def test_doubtful_settings_draw_warnings(run, frame):
    result = run(
        frame.iloc[:105],
        backtest={"window": 100},
        risk={"levels": [0.01, 0.999]},
        portfolio={"weights": {"GE": 1}},
        models=[{"name": "h", "method": "historical", "correlation": "dcc"}],
    )
    expected = ["write 0.99", "leaves out JPM, KO", "does not use", "100 rows is short", "too few"]
    assert all(part in text for part, text in zip(expected, result.warnings, strict=True))


@pytest.mark.parametrize("distribution", ["t", "skew_t", "ged", "nig"])
def test_many_zero_returns_do_not_shrink_the_var(run, dow_returns, distribution):
    frame = dow_returns.loc["2002":, ["KO"]].iloc[:2500].copy()
    frame[np.random.default_rng(0).random(2500) < 0.6] = 0.0
    marginal = {"mean": "zero", "distribution": distribution}
    sections = {"backtest": {"refit_every": 250}, "risk": {"levels": [0.99]}, "marginal": marginal}
    assert run(frame, factors="pca", method="fft", **sections).forecasts["breach"].mean() < 0.03


def test_a_variance_beyond_any_move_seen_is_absurd():
    residuals = np.append(np.tile([1.0, -1.0], 250), -12)
    for forecast, reason in (11, ""), (13, "the variance forecast explodes"):
        assert absurdity(residuals, np.append(np.ones(501), forecast), 1.0) == reason


def test_riskmetrics_is_no_fallback_for_itself(run, frame):
    pegged = frame.copy()
    pegged.iloc[250, 0] = -3.0
    events = run(pegged, backtest={"window": 305}, preset="riskmetrics").events
    assert set(events["kind"]) == {"repair"}
