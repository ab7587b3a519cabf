import numpy as np
import pytest

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.constant import Constant
from corrrisk.dependence.dcc import AsymmetricDcc, Dcc
from corrrisk.dependence.ewma import EwmaCorrelation
from corrrisk.dependence.matrices import quadratic_forms
from corrrisk.dependence.two_speed import TwoSpeed
from corrrisk.marginals.margins import Margins


def evidence(z):
    shape = (len(z) + 1, z.shape[1])
    history = History(z, tuple(map(str, range(z.shape[1]))))
    return Evidence(history, Margins(z, np.zeros(shape), np.ones(shape)))


@pytest.fixture(scope="module")
def z(dow_returns):
    returns = dow_returns.loc["2005":"2009"]
    return (returns / returns.pow(2).ewm(alpha=0.03).mean().shift().pow(0.5)).to_numpy()[50:]


@pytest.mark.parametrize(
    "model",
    [TwoSpeed(), Dcc(a=0.02, b=0.9), AsymmetricDcc(), EwmaCorrelation(), Constant()],
    ids=str,
)
def test_a_portfolios_past_variances_are_those_of_the_path(z, model):
    given, exposures = evidence(z[:400]), np.random.default_rng(1).normal(size=(400, 15))
    fit = model.fit(given, None, 0)
    expected = quadratic_forms(fit.path(given), exposures)
    np.testing.assert_allclose(fit.variances(given, exposures), expected, rtol=1e-10)


def test_the_matrices_are_valid_and_the_forecast_is_the_paths_next(z):
    fit = TwoSpeed().fit(evidence(z), None, 0)
    path = fit.path(evidence(z))
    assert np.linalg.eigvalsh(path).min() > 0
    np.testing.assert_allclose(fit.forecast(evidence(z[:-1])).matrix, path[-1], atol=1e-10)


def test_it_follows_a_jump_in_correlation_sooner_than_dcc():
    rng = np.random.default_rng(2)
    truth = np.repeat(np.tile([0.1, 0.6], 20), 50)[:, None]
    z = truth**0.5 * rng.normal(size=(2000, 1)) + (1 - truth) ** 0.5 * rng.normal(size=(2000, 20))

    def error(model):
        path = model.fit(evidence(z), None, 0).path(evidence(z))
        return np.mean(((path.sum(axis=(1, 2)) - 20) / 380 - truth[:, 0]) ** 2)

    assert error(TwoSpeed()) < 0.8 * error(Dcc(a=0.008, b=0.985))


def test_a_spell_in_which_every_residual_is_large_leaves_the_correlation_alone():
    """Volatility models lag behind a crisis, so all standardised residuals swell together."""
    rng = np.random.default_rng(3)
    z = 0.4**0.5 * rng.normal(size=(1500, 1)) + 0.6**0.5 * rng.normal(size=(1500, 12))
    spells = np.arange(1500) % 250 >= 200
    z[spells] *= 2
    z /= z.std(axis=0)
    path = TwoSpeed().fit(evidence(z), None, 0).path(evidence(z))
    assert (path[spells].sum(axis=(1, 2)).mean() - 12) / 132 == pytest.approx(0.4, abs=0.07)


def test_a_fit_on_a_calm_window_still_follows_a_change_of_sign():
    common, own = np.random.default_rng(4).normal(size=(2, 900))
    z = np.column_stack([common, np.repeat([-0.8, 0.8], [600, 300]) * common + 0.6 * own])
    fit = TwoSpeed().fit(evidence(z[:600]), None, 0)
    slow = Dcc(a=0.008, b=0.985).fit(evidence(z[:600]), None, 0).forecast(evidence(z)).matrix[0, 1]
    assert slow > -0.1
    assert fit.forecast(evidence(z)).matrix[0, 1] > slow - 0.1
