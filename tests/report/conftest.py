import pandas as pd
import pytest
from scipy import stats

from corrrisk.backtest.results import EVENT_COLUMNS, FORECAST_COLUMNS, Backtest
from corrrisk.data.panel import Panel
from corrrisk.evaluation.summary import summarize
from corrrisk.report.record import Timings, run_record
from corrrisk.report.results import Results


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


def build_results(returns, models, levels=(0.99,), days=300, events=(), warnings=()):
    """Results of moving-window models, made without the engine."""
    returns = returns.loc[:"2009-12-31", ["JPM", "KO"]].iloc[-days - 500 :]
    forecasts, correlations = [], []
    for index, model in enumerate(models):
        lookback = 20 * (index + 1)
        for level in levels:
            forecasts.append(normal_forecasts(returns.mean(axis=1), model, level, lookback)[-days:])
        rho = returns["JPM"].rolling(lookback).corr(returns["KO"])[-days:]
        correlations.append(pd.DataFrame({"model": model, "mean_correlation": rho}))
    run = Backtest(
        forecasts=pd.concat(forecasts).reset_index()[list(FORECAST_COLUMNS)],
        correlations=pd.concat(correlations).reset_index(),
        parameters=pd.DataFrame({"date": returns.index[-1:], "fit": "garch", "asset": "KO"}),
        fits=dict.fromkeys(models, ("garch",)),
        events=pd.DataFrame([(returns.index[-1], *row) for row in events], columns=EVENT_COLUMNS),
        warnings=tuple(warnings),
        fitting_seconds=1.0,
    )
    panel = Panel(returns.index, ("JPM", "KO"), returns.to_numpy())
    record = run_record("[b]run", {"seed": 7}, panel, run, Timings(0.1, 0.2, 0.3, 1.0))
    summary = summarize(run.forecasts, run.events)
    return Results(run.forecasts, summary, run.parameters, run.correlations, run.events, record)


@pytest.fixture(scope="session")
def make_results(dow_returns):
    return lambda *models, **options: build_results(dow_returns, models, **options)
