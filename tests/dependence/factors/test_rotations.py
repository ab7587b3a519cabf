import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import norm
from sklearn.decomposition import PCA

from corrrisk.data.history import History
from corrrisk.dependence.factors import generalized, independent
from corrrisk.dependence.factors.generalized import Go
from corrrisk.dependence.factors.go_likelihood import GoLikelihood, dynamics_of, weights
from corrrisk.dependence.factors.independent import Ica
from corrrisk.dependence.factors.principal import Pca
from corrrisk.errors import FitError

MIXING = np.array([[1, 0.5, 0.2, 0], [0.3, 1, -0.4, 0.2], [0.6, 0.1, 1, 0.5], [-0.2, 0.4, 0.3, 1]])
every_model = pytest.mark.parametrize("model", [Pca, Go, Ica])


def fit(model, returns, previous=None):
    return model.fit(History(np.asarray(returns), ()), previous, 0)


def confusion(rotation):
    """The largest part of a wrong source in any factor."""
    parts = np.abs(MIXING @ rotation.unmixing)
    assert sorted(parts.argmax(axis=0)) == [0, 1, 2, 3]
    return np.sort(parts / np.linalg.norm(parts, axis=0), axis=0)[-2].max()


@pytest.mark.parametrize("standardize", [False, True])
def test_principal_components_are_scikit_learns(dow_returns, standardize):
    returns = dow_returns.to_numpy()[-500:]
    theirs = PCA().fit_transform(returns / (returns.std(axis=0, ddof=1) if standardize else 1))
    ours = (returns - returns.mean(axis=0)) @ fit(Pca(standardize=standardize), returns).unmixing
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), atol=1e-9)


def test_go_recovers_a_mixing_matrix_and_its_factors_dynamics():
    alpha, beta = np.array([0.05, 0.1, 0.15, 0.2]), np.array([0.93, 0.85, 0.75, 0.6])
    sources, variances = np.random.default_rng(0).standard_normal((10_000, 4)), 1.0
    for row in sources:
        row *= np.sqrt(variances)
        variances = 1 - alpha - beta + alpha * row**2 + beta * variances
    rotation = fit(Go(), sources @ MIXING)
    assert confusion(rotation) < 0.1 < 0.4 < confusion_of_principal(sources @ MIXING)
    order = np.abs(MIXING @ rotation.unmixing).argmax(axis=1)
    np.testing.assert_allclose(
        np.array(weights(rotation.dynamics))[:, order], [alpha, beta], atol=0.05
    )


def confusion_of_principal(returns):
    parts = np.abs(MIXING @ fit(Pca(), returns).unmixing)
    return np.sort(parts / np.linalg.norm(parts, axis=0), axis=0)[-2].max()


def test_gos_likelihood_is_a_plain_loops_and_its_gradient_the_differences():
    random = np.random.default_rng(0)
    dynamics = dynamics_of(np.array([0.05, 0.1, 0.2]), np.array([0.9, 0.8, 0.5]))
    likelihood = GoLikelihood(random.standard_normal((75, 3)), dynamics)
    point = random.normal(0, 0.7, 9)
    turn, moved = likelihood.unpack(point)
    (alpha, beta), variances, total = weights(moved), np.ones(3), 0.0
    for row in likelihood.factors @ turn:
        total -= norm.logpdf(row, scale=np.sqrt(variances)).sum() + 1.5 * np.log(2 * np.pi)
        variances = 1 - alpha - beta + alpha * row**2 + beta * variances
    value, gradient = likelihood.objective(point)
    np.testing.assert_allclose(turn.T @ turn, np.eye(3), atol=1e-12)
    assert value == pytest.approx(total, rel=1e-12)
    differences = approx_fprime(point, lambda x: likelihood.objective(x)[0], 1e-7)
    np.testing.assert_allclose(gradient, differences, atol=1e-5)


@pytest.mark.parametrize("law, plain_steps", [("laplace", 25), ("uniform", 25), ("laplace", 1)])
def test_ica_recovers_a_mixing_matrix(monkeypatch, law, plain_steps):
    monkeypatch.setattr(independent, "_PLAIN_STEPS", plain_steps)
    sources = getattr(np.random.default_rng(0), law)(size=(10_000, 4))
    rotation = fit(Ica(), sources @ MIXING)
    assert confusion(rotation) < 0.06
    assert rotation.notes == ()


@every_model
@given(days=st.integers(20, 40), assets=st.integers(1, 5), components=st.integers(1, 6))
def test_factors_are_uncorrelated_and_give_the_returns_back(model, days, assets, components):
    returns = 0.01 * np.random.default_rng([days, assets]).standard_t(4, (days, assets)) + 0.002
    rotation = fit(model(components=components), returns)
    factors = returns @ rotation.unmixing
    assert rotation.modelled == min(assets, components)
    np.testing.assert_allclose(factors @ rotation.loadings, returns, atol=1e-14)
    np.testing.assert_allclose(np.corrcoef(factors.T), np.eye(assets), atol=1e-10)


@every_model
def test_factors_keep_their_place_and_sign_as_the_window_moves(model, dow_returns):
    returns, previous = dow_returns.to_numpy()[-1005:, :6], None
    for day in range(5):
        window = returns[day : day + 1000]
        rotation = fit(model(), window, previous)
        if previous:
            both = np.corrcoef(window @ previous.unmixing, window @ rotation.unmixing, rowvar=False)
            assert np.diag(both, 6).min() > 0.9
        previous = rotation


def test_principal_components_follow_an_earlier_order_and_sign(dow_returns):
    returns = dow_returns.to_numpy()[-300:, :3]
    plain, shuffle = fit(Pca(), returns), np.array([[0, 1, 0], [0, 0, -1], [-1, 0, 0]])
    earlier = type(plain)(plain.unmixing @ shuffle, shuffle.T @ plain.loadings, 3)
    np.testing.assert_allclose(fit(Pca(), returns, earlier).loadings, earlier.loadings)


@pytest.mark.parametrize("model", [Go, Ica])
def test_the_unit_does_not_move_a_search_among_many_optima(model, dow_returns):
    def loadings(returns):
        return fit(model(), returns[1:], fit(model(), returns[:-1])).loadings

    returns = dow_returns.to_numpy()[-150:]
    np.testing.assert_allclose(37 * loadings(returns / 37), loadings(returns), atol=1e-10)


@pytest.mark.parametrize("model", [Go, Ica])
def test_components_beyond_the_rotated_ones_stay_principal(model, dow_returns):
    returns = dow_returns.to_numpy()[-300:]
    rotation, principal = fit(model(rotated=3), returns), fit(Pca(), returns)
    assert rotation.modelled == 15
    np.testing.assert_array_equal(rotation.loadings[3:], principal.loadings[3:])
    assert not np.allclose(rotation.loadings[:3], principal.loadings[:3])


@pytest.mark.parametrize("model", [Go, Ica])
def test_a_search_that_is_cut_short_says_so(model, dow_returns, monkeypatch):
    monkeypatch.setattr(generalized, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(independent, "_PLAIN_STEPS", 2)
    monkeypatch.setattr(independent, "_DAMPED_STEPS", 2)
    assert [note.kind for note in fit(model(), dow_returns[-300:]).notes] == ["repair"]


@pytest.mark.parametrize("kind", ["pca", "go", "ica"])
@pytest.mark.parametrize("days, components", [(200, None), (200, 2), (20, None), (20, 2)])
def test_constant_factors_give_the_windows_mean_and_variance(
    run, dow_returns, kind, days, components
):
    """With repeated assets; and, in the short window, with more assets than days."""
    frame = dow_returns.join(dow_returns.shift().add_suffix("-late")).iloc[-days - 1 :, 8:]
    frame = frame.assign(twin=frame.iloc[:, 0])
    factors = {"type": kind, "components": components} | ({} if kind == "pca" else {"rotated": 4})
    result = run(
        frame, factors=factors, marginal={"volatility": "constant"}, backtest={"window": days}
    )
    portfolio, first = frame.iloc[:-1].mean(axis=1), result.forecasts.iloc[0]
    assert first["mean"] == pytest.approx(portfolio.mean(), rel=1e-8)
    assert first["sigma"] == pytest.approx(portfolio.std(ddof=0), rel=1e-8)
    assert "the covariance matrix is singular" in set(result.events["reason"])


@pytest.mark.parametrize("method", ["normal", "t", "filtered_historical"])
def test_a_perfect_hedge_has_next_to_no_risk(run, dow_returns, method):
    frame = dow_returns[["KO", "GE"]].iloc[-203:].assign(twin=dow_returns["KO"])
    held = {"weights": {"KO": 1, "twin": -1, "GE": 0}}
    result = run(frame, factors="ica", method=method, portfolio=held, backtest={"window": 200})
    assert (result.forecasts["var"].abs() < 1e-6).all()


def test_a_failed_fit_falls_back_on_as_many_principal_components(run, dow_returns, monkeypatch):
    def fail(*args, **kwargs):
        raise FitError("no luck")

    monkeypatch.setattr(Go, "fit", fail)
    models = [{"name": kind, "factors": {"type": kind, "components": 2}} for kind in ("go", "pca")]
    result = run(dow_returns.iloc[-201:], models=models, backtest={"window": 200})
    var = result.forecasts.pivot(index="level", columns="model", values="var")
    assert var["go"].equals(var["pca"])
    assert result.events[["model", "used"]].to_numpy().tolist() == [["go", "principal components"]]
