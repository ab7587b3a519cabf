import numpy as np
import pandas as pd
import pytest
from scipy import stats

from corrrisk import api
from corrrisk.backtest.residuals import FirstWindows, Residuals
from corrrisk.backtest.results import EVENT_COLUMNS, FORECAST_COLUMNS, Backtest, Work
from corrrisk.data.panel import Panel
from corrrisk.evaluation.diagnostics import diagnose
from corrrisk.evaluation.judge import judge
from corrrisk.report.record import Timings, run_record
from corrrisk.report.results import Results
from corrrisk.spec.evaluation import EvaluationSettings

SETTINGS = EvaluationSettings(simulations=99, periods={"<u>autumn": ["2009-09-01", None]})
ASSETS = ("<i>JPM", "=KO")
ODD_NAMES = ("<b>", r"$\x$", "[red]", "=1+1", "../x", "long" * 40, "модель 日本", "\x1b[2J")


class Gaussian:
    quantile = staticmethod(stats.norm.ppf)


def normal_forecasts(returns, model, level, lookback):
    sigma = returns.rolling(lookback).std().shift()
    quantile = stats.norm.ppf(level)
    frame = pd.DataFrame({"realized": returns, "var": quantile * sigma, "sigma": sigma})
    return frame.assign(
        model=model,
        horizon=1,
        level=level,
        es=sigma * stats.norm.pdf(quantile) / (1 - level),
        breach=(returns < -quantile * sigma).astype(int),
        mean=0.0,
        pit=stats.norm.cdf(returns / sigma),
    )


def diagnostics_of(returns):
    series = dict(zip(ASSETS, returns.to_numpy().T, strict=True))
    residuals = [
        Residuals("<s>fit", asset, values / values.std(), Gaussian, {"omega": 1e-6})
        for asset, values in series.items()
    ]
    return diagnose(FirstWindows(series, tuple(residuals)), seed=7)


def build_results(returns, models, levels=(0.99,), days=300, events=(), warnings=()):
    """Results of moving-window models, made without the engine."""
    returns = returns.loc[:"2009-12-31", ["JPM", "KO"]].iloc[-days - 500 :]
    forecasts, correlations = [], []
    for index, model in enumerate(models):
        lookback = 20 * (len(models) - index)
        for level in levels:
            forecasts.append(normal_forecasts(returns.mean(axis=1), model, level, lookback)[-days:])
        rho = returns["JPM"].rolling(lookback).corr(returns["KO"])[-days:]
        correlations.append(pd.DataFrame({"model": model, "mean_correlation": rho}))
    run = Backtest(
        forecasts=pd.concat(forecasts).reset_index()[list(FORECAST_COLUMNS)],
        asset_forecasts=pd.DataFrame(),
        correlations=pd.concat(correlations).reset_index(),
        parameters=pd.DataFrame({"date": returns.index[-1:], "fit": "garch", "asset": "KO"}),
        fits=dict.fromkeys(models, ("garch",)),
        events=pd.DataFrame([(returns.index[-1], *row) for row in events], columns=EVENT_COLUMNS),
        warnings=tuple(warnings),
        work=Work(days * len(models), 0),
        fitting_seconds=1.0,
    )
    spec = {"evaluation": SETTINGS.model_dump(mode="json"), "models": [{"name": m} for m in models]}
    panel = Panel(returns.index, ASSETS, returns.to_numpy())
    record = run_record("[b]</title>", spec, panel, run, Timings(0.1, 0.2, 0.3, 1.0))
    judged = judge(run.forecasts, run.events, SETTINGS, seed=7)
    return Results.of_backtest(run, judged, diagnostics_of(returns), record)


@pytest.fixture(scope="session")
def make_results(dow_returns):
    return lambda *models, **options: build_results(dow_returns, models, **options)


@pytest.fixture(scope="session")
def plain(make_results):
    return make_results("z", "a", "m", levels=[0.95, 0.99])


@pytest.fixture(scope="session")
def odd(make_results):
    """Names that mean something to HTML, Matplotlib, Rich, a spreadsheet or a terminal."""
    events = [
        ("../x", "fallback", "=1+1", "no <em>optimum", "ewma"),
        *[("[red]", "repair", "", "r", "u")] * 3,
    ]
    return make_results(*ODD_NAMES, events=events, warnings=["<script>[/b] " * 20])


@pytest.fixture(scope="session")
def bare():
    """Amounts of money with VaR alone, on days that the models do not share, at two horizons."""
    rng = np.random.default_rng(3)
    tracks = [("desk", 1, "2020", 260), ("desk", 10, "2020", 60), ("book", 1, "2022", 120)]
    frames = [
        pd.DataFrame(
            {
                "date": pd.bdate_range(start, periods=days),
                **{"model": model, "horizon": horizon, "level": 0.99},
                **{"realized": rng.normal(0, 1e6, days), "var": 2_326_000.0},
            }
        )
        for model, horizon, start, days in tracks
    ]
    return api.evaluate(
        pd.concat(frames, ignore_index=True),
        {"reading": {"unit": "money"}, "evaluation": {"simulations": 99}},
    )
