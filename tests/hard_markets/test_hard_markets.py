import numpy as np
import pytest

from tests.hard_markets.markets import MARKETS
from tests.hard_markets.models import MODELS, NEED_BARS
from tests.hard_markets.survey import market, plain_ewma, survey

ABSURD = 5
RECOMMENDED = "preset recommended"
# These can be over `ABSURD` times the truth by their nature, so they must be warned of.
WEAKNESSES = {
    "one_peg_breaks": {"factors go", "factors ica", "preset gogarch", "preset ghica"},
    "tight_hedge": {"copula clayton"},
}
QUICK = {
    "peg_break": ["method t", "method filtered_portfolio t", "preset portfolio_fhs", "preset dcc"],
    "tight_hedge": ["correlation two_speed"],
    "unchanged_prices": ["volatility local_exponential"],
    "volatility_spell": ["preset historical"],
    "correlation_flip": ["correlation two_speed"],
    "bad_ticks": ["preset portfolio_fhs"],
    "zero_returns": ["method t"],
}


def faults(name, outcomes):
    """A model is at most twice as far off as a plain EWMA, or else is warned of."""
    tolerated = 2 * plain_ewma(name).error
    return {
        model: found
        for model, found in outcomes.items()
        if not max(found.error, found.peak, found.es, 1 / found.es) < ABSURD
        or not (found.warned or (found.error < tolerated and found.peak < 3))
    }


def check(name, models):
    outcomes = survey(name, models)
    assert len(outcomes) == len(models)
    known = WEAKNESSES.get(name, set()) & outcomes.keys()
    assert all(outcomes[model].warned for model in known)
    assert faults(name, {model: outcomes[model] for model in outcomes.keys() - known}) == {}
    best = outcomes[RECOMMENDED]
    assert best.error < 1.5 and best.peak < 2 and 1 / 1.5 < best.es < 1.5 and not best.warned


@pytest.mark.parametrize("name", QUICK)
def test_the_recommended_model_and_some_others_hold(name):
    check(name, [RECOMMENDED, *QUICK[name]])


@pytest.mark.slow
@pytest.mark.parametrize("name", MARKETS)
def test_every_model_is_near_the_truth_or_warned_of(name):
    check(name, list(MODELS))


@pytest.mark.parametrize("name", MARKETS)
def test_a_markets_true_var_is_breached_once_in_a_hundred_days(name):
    breaches = []
    for seed in range(12):
        found = MARKETS[name](np.random.default_rng(seed))
        breaches += list(found.returns @ found.weights < -found.var)
    assert np.mean(breaches) == pytest.approx(0.01, abs=0.004)


@pytest.mark.slow
def test_no_model_cares_about_names_beyond_its_own_noise(run):
    frame = market("ordinary").returns[:503]
    models = [{"name": name, **MODELS[name]} for name in MODELS if name not in NEED_BARS]

    def var(names, seed=0):
        weights = dict(zip(names, (0.7, -0.4, 0.5), strict=True))
        sections = {"portfolio": {"weights": weights}, "backtest": {"window": 500}, "seed": seed}
        table = run(frame.set_axis(list(names), axis=1), models=models, **sections).forecasts
        return np.log(table.set_index(["model", "date", "level"])["var"])

    plain = var("ABC")
    renamed, noise = (
        (other - plain).abs().groupby("model").max() for other in (var("CAB"), var("ABC", 1))
    )
    assert renamed[renamed > 1e-3 + 4 * noise].to_dict() == {}
