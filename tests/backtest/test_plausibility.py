import numpy as np
import pandas as pd
import pytest

from corrrisk.backtest.progress import Silent
from corrrisk.backtest.tomorrow import run_tomorrow
from corrrisk.spec.schema import Spec

MODELS = [{"name": name, "preset": name} for name in ("historical", "riskmetrics")]


def market(growth):
    """The volatility is multiplied by `growth` for the last 100 days."""
    returns = 0.01 * np.random.default_rng(0).standard_normal(2100)
    returns[-100:] *= growth
    return pd.DataFrame({"A": returns}, pd.bdate_range("2010-01-04", periods=len(returns)))


@pytest.mark.parametrize(("growth", "ratio"), [(0.25, 4), (6, 0.25), (1, None)])
def test_a_model_that_sleeps_through_a_change_is_named(run, as_panel, growth, ratio):
    sections = {"backtest": {"window": 2000}, "risk": {"levels": [0.95]}, "models": MODELS}
    forecast = run_tomorrow(Spec(**sections), as_panel(market(growth)), 1, Silent())
    for warnings in run(market(growth), **sections).warnings, forecast.warnings:
        assert [text.split("'")[1] for text in warnings] == ["historical"] * bool(ratio)
        for text in warnings:
            assert float(text.split("VaR is ")[1].split()[0]) == pytest.approx(ratio, rel=0.4)


def test_every_such_model_is_named_in_a_few_lines(run):
    models = [{"name": f"m{n}", "method": "historical", "window": 2000 - n} for n in range(12)]
    warnings = run(market(0.25), models=models).warnings
    assert len(warnings) == 9
    assert all(repr(model["name"]) in " ".join(warnings) for model in models)


def test_a_var_that_slept_through_march_2020_is_named(as_panel, dow_returns):
    panel = as_panel(dow_returns.loc["2015":"2020-03-20", ["JPM", "KO", "XOM"]])
    spec = Spec(backtest={"window": 1000}, risk={"levels": [0.99]}, models=MODELS)
    warnings = run_tomorrow(spec, panel, 1, Silent()).warnings
    assert [text.split("'")[1] for text in warnings] == ["historical"]
