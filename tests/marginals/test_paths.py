"""Every volatility that a spec can name moves along a simulated path as its filter would."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from corrrisk.backtest.day import Day
from corrrisk.backtest.learned_stage import LearnedStage
from corrrisk.backtest.marginal_stage import MarginalStage
from corrrisk.data.history import History
from corrrisk.data.measures import ASSET_FEATURES, Measures
from corrrisk.marginals.marginal import AnyVolatility, Marginal
from corrrisk.marginals.volatility.averages import MovingAverage
from corrrisk.marginals.volatility.base import Volatility, held_step, linear_step
from corrrisk.marginals.volatility.fgd import Fgd
from corrrisk.marginals.volatility.garch import Garch, Gjr
from corrrisk.marginals.volatility.learned import LearnedVolatility
from corrrisk.marginals.volatility.realized import RealizedVolatility
from corrrisk.studies.processes.mixed_volatility import MixedVolatility

WINDOW, DAYS = 500, 10
MODELS = [kind() for kind in get_args(get_args(AnyVolatility)[0])]
MODELS += [MovingAverage(lookback=3), Fgd(lags=3)]
"""The last two forget within a path, and look back over several of its days."""


@pytest.fixture(autouse=True)
def no_giving_way(monkeypatch):
    """Real days can make a learner give way to its base. A path keeps the model it began with."""
    monkeypatch.setattr("corrrisk.marginals.volatility.recurrent_fit._LARGEST_SHORTFALL", np.inf)


@pytest.fixture(scope="module")
def returns():
    process = MixedVolatility(garch=0, threshold=2, cross=1)
    return process.sample(WINDOW + DAYS, np.random.default_rng(0)).returns


@pytest.fixture(scope="module")
def paths(returns):
    """(days, assets, paths): what came next, its mirror image enlarged, and a calm."""
    return returns[WINDOW:, :, None] * [1, -3, 0.1]


def forecaster(model):
    """Gives the model's margins for returns up to an eve. It fits only once."""
    try:
        marginal = Marginal(mean="ar1", volatility=model)
    except ValueError:
        marginal = Marginal(volatility=model)
    plain, learned = MarginalStage(marginal.base()), LearnedStage(model, marginal.distribution)

    def margins(returns):
        history = History(returns, ("A", "B", "C"))
        if isinstance(model, RealizedVolatility):
            history = replace(history, realized=measures(returns))
        refit = len(returns) == WINDOW
        day = Day("date", "eve", refit, history, (), len(returns), np.ones(3), (), (), 7)
        base, notes = plain.advance(day)
        assert not notes
        if not isinstance(model, LearnedVolatility):
            return base
        own = learned.advance(day, base)[0]
        assert not np.allclose(own.sigmas, base.sigmas)
        return own

    return margins


def measures(returns):
    shape = (*returns.shape, len(ASSET_FEATURES))
    levels = returns.var() + returns[:, :, None] ** 2
    assets = levels * np.random.default_rng(0).uniform(0.5, 1, shape)
    return Measures(assets, np.zeros((len(returns), 3, 6)), np.zeros(returns.shape), True)


def rolled(margins, paths):
    """The means and sigmas after each day of the paths, in their shape."""
    roller = margins.rolling(DAYS + 1)
    days = [[np.broadcast_to(part, day.shape) for part in roller(day)] for day in paths]
    return np.array(days).swapaxes(0, 1)


def is_held(model, returns):
    point = np.array(model.starts()[0], float)
    return model.step(point, returns[:, 0] / returns.std(), 1.0, DAYS) is held_step


@pytest.mark.parametrize(
    "model",
    [model for model in MODELS if not isinstance(model, RealizedVolatility)],
    ids=lambda model: model.type,
)
def test_a_path_follows_the_models_own_filter_unless_it_is_declared_held(model, returns, paths):
    margins = forecaster(model)
    start = margins(returns[:WINDOW])
    means, sigmas = rolled(start, paths)
    held = isinstance(model, Volatility) and is_held(model, returns)
    for path in range(paths.shape[2]):
        filtered = margins(np.vstack([returns[:WINDOW], paths[:, :, path]]))
        expected = np.tile(start.sigmas[-1], (DAYS, 1)) if held else filtered.sigmas[-DAYS:]
        assert sigmas[:, :, path] == pytest.approx(expected, rel=1e-9)
        assert means[:, :, path] == pytest.approx(filtered.means[-DAYS:], rel=1e-9)


@pytest.mark.parametrize(
    "model",
    [model for model in MODELS if isinstance(model, RealizedVolatility)],
    ids=lambda model: model.type,
)
def test_a_path_has_no_bars_so_a_realized_model_smooths_its_squares(model, returns, paths):
    start = forecaster(model)(returns[:WINDOW])
    means, sigmas = rolled(start, paths)
    mean, variance = start.means[-1][:, None], start.sigmas[-1][:, None] ** 2
    for day in range(DAYS):
        variance, mean = 0.94 * variance + 0.06 * (paths[day] - mean) ** 2, means[day]
        assert sigmas[day] ** 2 == pytest.approx(variance, rel=1e-9)


def test_a_volatility_without_a_step_cannot_be_made():
    class Absolute(Volatility):
        def variances(self, point, residuals, startup):
            return np.append(startup, startup + np.abs(residuals))

    with pytest.raises(TypeError, match="step"):
        Absolute()


def test_a_new_filter_cannot_inherit_the_step_of_another():
    with pytest.raises(TypeError, match="needs its own `step`"):

        class Capped(Garch):
            def variances(self, point, residuals, startup):
                return super().variances(point, residuals.clip(-3, 3), startup)


def test_the_common_check_catches_a_linear_step_on_a_filter_that_is_not(returns, paths):
    class Mistaken(Gjr):
        def step(self, point, residuals, startup, days):
            return linear_step(lambda path: self.variances(point, path, startup), residuals, days)

    with pytest.raises(AssertionError, match="Mismatched elements"):
        test_a_path_follows_the_models_own_filter_unless_it_is_declared_held(
            Mistaken(), returns, paths
        )
