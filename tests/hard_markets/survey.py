"""Running models through a hard market. `python -m tests.hard_markets.survey` prints the table."""

import sys
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import norm

from corrrisk.backtest.engine import run_backtest
from corrrisk.backtest.progress import Silent
from corrrisk.data.panel import load_panel
from corrrisk.spec.schema import Spec
from tests.hard_markets.markets import DAYS, LEVEL, MARKETS, WINDOW
from tests.hard_markets.models import MODELS, NEED_BARS

REFIT_EVERY = 25
BARS = {"returns": "close_to_close", "layout": "wide"}
SPELL = 40
"""The settled days over which a model's error is taken, as a median."""


@dataclass(frozen=True)
class Outcome:
    low: float
    high: float
    """VaR over the truth, in the worst spells."""
    peak: float
    """The largest VaR on any day, over the largest true VaR or move of the portfolio."""
    es: float
    """The median of ES over the truth, or over the sample's own ES if a wild day raises that."""
    warned: bool

    @property
    def error(self):
        return max(self.high, 1 / self.low)


@cache
def market(name):
    return MARKETS[name](np.random.default_rng(list(MARKETS).index(name)))


def outcome(name, var, es, warned=False):
    found = market(name)
    settled = found.settled[WINDOW:]
    spells = pd.Series(var / found.var[WINDOW:])[settled].rolling(SPELL).median()
    largest = max(found.var.max(), np.abs(found.returns @ found.weights).max())
    seen = -np.sort(found.returns @ found.weights)[: round((1 - LEVEL) * WINDOW)].mean()
    fair = np.clip(es, found.es[WINDOW:], np.maximum(found.es[WINDOW:], seen))
    shortfall = np.median((es / fair)[settled])
    return Outcome(spells.min(), spells.max(), var.max() / largest, shortfall, warned)


def plain_ewma(name):
    """RiskMetrics on the portfolio's own return: what anyone could do in a spreadsheet."""
    squares = (market(name).returns @ market(name).weights) ** 2
    sigmas = np.sqrt(squares.ewm(alpha=0.06).mean().to_numpy()[WINDOW - 1 : DAYS - 1])
    edge = norm.ppf(LEVEL)
    return outcome(name, edge * sigmas, norm.pdf(edge) / (1 - LEVEL) * sigmas)


def survey(name, models):
    """Each of the named models' outcome."""
    found, outcomes = market(name), {}
    weights = dict(zip(found.returns, found.weights, strict=True))
    for kind, frame in ("bars", found.closes), ("log_returns", found.returns):
        if not (own := [model for model in models if (model in NEED_BARS) == (kind == "bars")]):
            continue
        spec = Spec(
            data={"kind": kind} | (BARS if kind == "bars" else {}),
            portfolio={"weights": weights, "returns": "log"},
            backtest={"window": WINDOW, "refit_every": REFIT_EVERY},
            risk={"levels": [LEVEL]},
            models=[{"name": model, **MODELS[model]} for model in own],
        )
        result = run_backtest(spec, load_panel(spec.data, "log", frame), 1, Silent())
        for model, rows in result.forecasts.groupby("model", sort=False):
            warned = any(repr(model) in text for text in result.warnings)
            outcomes[model] = outcome(name, *rows[["var", "es"]].to_numpy().T, warned)
    return outcomes


if __name__ == "__main__":
    for name in sys.argv[1:] or MARKETS:
        outcomes = {"plain EWMA": plain_ewma(name), **survey(name, MODELS)}
        table = pd.DataFrame(map(vars, outcomes.values()), outcomes)
        print(name, table.round(2).to_string(), sep="\n", end="\n\n", flush=True)
