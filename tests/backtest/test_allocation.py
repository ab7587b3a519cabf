import numpy as np
import pandas as pd
import pytest

import corrrisk
from corrrisk.backtest.allocation import run_allocation
from corrrisk.backtest.choice import optimise, optimise_draws
from corrrisk.risk.bounds import Bounds
from corrrisk.spec.schema import Spec

MODEL = {"name": "ewma", "preset": "riskmetrics"}


@pytest.fixture(scope="module")
def returns(dow_returns):
    return np.expm1(dow_returns.loc["2008":, ["JPM", "KO", "XOM"]].iloc[:112])


def spec(model=MODEL, **allocation):
    return {
        "data": {"kind": "simple_returns"},
        "backtest": {"window": 100},
        "models": [model],
        "allocation": {"scenarios": 200} | allocation,
    }


def wide(found, model):
    rows = found.weights[found.weights["model"] == model]
    return rows.pivot(index="date", columns="asset", values="weight")


@pytest.mark.parametrize("objective", ["cvar", "starr", "variance", "crra"])
def test_no_weight_that_is_held_on_a_day_knows_that_day_or_later(returns, objective):
    altered = returns.copy()
    altered.iloc[106:] *= -2
    settings = spec(objective=objective, rebalance_every=2, means="window")
    before, after = (corrrisk.allocate(settings, d, jobs=1).weights for d in (returns, altered))
    early = before["date"] < returns.index[106]
    assert before[early].equals(after[early])
    moved = (before["weight"] != after["weight"]).groupby(before["model"]).any()
    assert moved[["ewma", "bootstrap"]].all()


def test_weights_depend_on_neither_workers_nor_other_models_nor_the_end(dow_returns):
    data = np.expm1(dow_returns.iloc[:156, :3])
    whole = corrrisk.allocate(spec(rebalance_every=7), data, jobs=2)
    alone = corrrisk.allocate(spec(rebalance_every=7, baselines=[]), data.iloc[:-2], jobs=1)
    assert wide(whole, "ewma").iloc[:-2].equals(wide(alone, "ewma"))
    assert np.flatnonzero(alone.returns["rebalanced"]).tolist() == list(range(0, 54, 7))


def test_the_historical_baseline_optimises_the_simple_returns_of_its_window(returns):
    settings = spec() | {"portfolio": {"returns": "log"}}
    found = corrrisk.allocate(settings, returns, jobs=1)
    bounds = Bounds(np.zeros(3), np.ones(3))
    expected, _ = optimise(returns.to_numpy()[11:111], Spec().allocation, bounds)
    assert wide(found, "historical").iloc[-1].to_numpy() == pytest.approx(expected)
    gross = found.returns.loc[found.returns["model"] == "equal", "gross"]
    assert gross.to_numpy() == pytest.approx(returns.iloc[100:].mean(axis=1).to_numpy())


def test_exported_scenarios_have_the_models_law_and_give_its_weights(returns, tmp_path):
    model = MODEL | {"method": "monte_carlo"}
    settings = spec(model, export=["ewma"], scenarios=5000, rebalance_every=11, baselines=["equal"])
    found = corrrisk.allocate(settings, returns, jobs=1, out=tmp_path)
    table = pd.read_csv(tmp_path / "scenarios.csv")
    eve = wide(found, "ewma").index[-1]
    assert len(table) == 2 * 5000 and "scenarios.csv" in (tmp_path / "run.json").read_text()
    scenarios = table.loc[table["date"] == f"{eve:%Y-%m-%d}", returns.columns].to_numpy()
    weights, _ = optimise_draws(scenarios, Spec().allocation, Bounds(np.zeros(3), np.ones(3)))
    assert wide(found, "ewma").loc[eve].to_numpy() == pytest.approx(weights, abs=1e-9)
    sigma = corrrisk.backtest(spec(), returns, jobs=1).forecasts["sigma"].iloc[-1]
    assert scenarios.mean(axis=1).std() == pytest.approx(sigma, rel=1e-4)
    assert scenarios.mean(axis=0) == pytest.approx(0, abs=1e-15)


def test_days_without_a_positive_mean_are_counted_and_told(returns):
    found = corrrisk.allocate(spec(objective="starr", baselines=[]), returns, jobs=1)
    safest = corrrisk.allocate(spec(baselines=[]), returns, jobs=1)
    assert found.summary["no_ratio_days"].tolist() == [12] and found.weights.equals(safest.weights)
    assert any("12 days: no portfolio has a positive mean" in each for each in found.warnings)


def test_only_members_are_held_and_one_that_leaves_is_sold_at_once(returns):
    data = returns.assign(CASH=0.0)
    data.iloc[:75, 0] = data.iloc[101:, 1] = np.nan
    settings = spec(rebalance_every=9, bounds=[0.1, 0.7])
    found = corrrisk.allocate(settings | {"portfolio": {"min_history": 30, "max_gap": 2}}, data)
    for model in found.summary["model"]:
        weights = wide(found, model)
        assert (weights["KO"] > 0).tolist() == [True] * 4 + [False] * 8
        assert (weights["JPM"] > 0).tolist() == [False] * 9 + [True] * 3
        assert weights.sum(axis=1).to_numpy() == pytest.approx(1)
    assert wide(found, "ewma")["CASH"].iloc[0] == 0.7


@pytest.mark.parametrize("span", ["close_to_close", "open_to_close"])
def test_a_stop_loss_sells_at_the_prices_in_the_files_of_bars(span, tmp_path):
    days, rng = pd.bdate_range("2021-01-04", periods=45), np.random.default_rng(0)
    stamps = [day + pd.Timedelta(minutes=600 + 5 * bar) for day in days for bar in range(24)]
    closes = 100 * np.exp(np.cumsum(rng.normal(0, 0.003, (45 * 24, 2)), axis=0)).reshape(45, 24, 2)
    opens = closes * np.exp(rng.normal(0, 0.002, closes.shape))
    for column, asset in enumerate("AB"):
        first, last = opens[..., column].ravel(), closes[..., column].ravel()
        bars = {"open": first, "high": np.fmax(first, last), "low": np.fmin(first, last)}
        pd.DataFrame({"time": stamps, **bars, "close": last}).to_csv(
            tmp_path / f"{asset}.csv", index=False
        )
    settings = spec(stop_loss=0.005, baselines=["equal"]) | {"backtest": {"window": 30}}
    settings["data"] = {"kind": "bars", "path": tmp_path, "returns": span}
    found = corrrisk.allocate(settings, jobs=1).returns.query("model == 'equal'")
    for row in found.itertuples():
        day = days.get_loc(row.date)
        start = opens[day, 0] if span == "open_to_close" else closes[day - 1, -1]
        path = (closes[day] / start - 1).mean(axis=1)
        assert row.net == pytest.approx(next((r for r in path if r <= -0.005), path[-1]))
    assert 0 < found["stopped"].sum() < len(found)
    assert (found["turnover"] > 1.9).all() == (span == "open_to_close")
    dear = ["allocation.costs=0.002"]
    stopped, held = (
        corrrisk.allocate(settings, jobs=1, overrides=sets).summary.set_index("model").loc["equal"]
        for sets in (dear, [*dear, "allocation.stop_loss=null"])
    )
    assert stopped["stop_gain"] == pytest.approx(len(found) * (stopped["mean"] - held["mean"]))
    assert stopped["stop_costs"] == pytest.approx(stopped["costs"] - held["costs"])


def test_each_period_is_measured_on_its_own_days(returns):
    days = [f"{day:%Y-%m-%d}" for day in returns.index[100:]]
    periods = {
        "early": {"end": days[4]},
        "late": [days[5], days[-1]],
        "never": {"end": "1990-01-01"},
    }
    settings = spec(objective="starr", costs=0.001) | {"evaluation": {"periods": periods}}
    found = corrrisk.allocate(settings, returns, jobs=1)
    rows = found.periods.query("model == 'ewma'").set_index("period")
    net = found.returns.query("model == 'ewma'")["net"].to_numpy()
    assert rows["days"].to_dict() == rows["no_ratio_days"].to_dict() == {"early": 5, "late": 7}
    assert rows["wealth"].tolist() == pytest.approx([np.prod(1 + net[:5]), np.prod(1 + net[5:])])
    assert list(found.periods) == ["period", *found.summary]
    assert sum("'never' holds no day" in warning for warning in found.warnings) == 1


def test_a_baseline_gives_way_to_a_model_of_its_name(returns):
    found = corrrisk.allocate(spec({"name": "equal", "method": "historical"}), returns, jobs=1)
    assert found.summary["model"].tolist() == ["equal", "baseline-equal", "historical", "bootstrap"]
    assert wide(found, "equal").equals(wide(found, "historical"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (spec({"name": "mix", "preset": "recommended"}), "mix.* cannot allocate"),
        (spec({"name": "own", "preset": "portfolio_fhs"}), "own.* cannot allocate"),
        (spec(bounds=[0, 0.3]), "between 0 and 0.9"),
        (spec(asset_bounds={"KO": [0.6, 1], "JPM": [0.6, 1]}), "between 1.2 and 3"),
        (spec(asset_bounds={"ko": [0, 1]}), "Did you mean .KO"),
        (spec(bounds=[0, 25]), "write 0.25"),
        (spec(stop_loss=0.04), "data.kind: bars"),
        (spec(costs=10), "write 0.001"),
        (spec(level=95), "0.95"),
        (spec(export=["equal"]), "has scenarios"),
        (spec(export=True), "results folder"),
    ],
)
def test_what_cannot_work_is_refused_before_fitting(returns, settings, message, monkeypatch):
    monkeypatch.delitem(run_allocation.__globals__, "choose_block")
    with pytest.raises(corrrisk.InputError, match=message):
        corrrisk.allocate(settings, returns, jobs=1)
