from functools import partial

import numpy as np
import pytest
from arch import arch_model
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corrrisk.errors import FitError
from corrrisk.marginals import garch_newton
from corrrisk.marginals.likelihood import Likelihood
from corrrisk.marginals.marginal import Marginal
from corrrisk.marginals.means import MEANS
from corrrisk.numerics.optimize import minimize, numerical_gradient

LAWS = ["normal", "t", "skew_t", "ged"]
VOLATILITIES = ["garch", "gjr", "egarch", "ewma", "moving_average", "aparch", "figarch", "harch"]


@pytest.fixture(scope="module")
def series(dow_returns):
    return dow_returns.loc["2004":"2009", "JPM"].to_numpy()


@pytest.mark.parametrize("distribution", LAWS)
@pytest.mark.parametrize("volatility", ["garch", "gjr", "egarch"])
@pytest.mark.parametrize("mean", ["sample", "constant", "ar1"])
def test_the_exact_gradient_meets_finite_differences(series, mean, volatility, distribution):
    model = Marginal(mean=mean, volatility=volatility, distribution=distribution)
    likelihood = Likelihood(MEANS[mean], model.volatility, model.distribution)
    scaled = series[:403] / series[:403].std()
    point = 0.95 * likelihood.starts()[0].point + 0.013
    expected = numerical_gradient(lambda x: likelihood.objective(scaled, x)[0], point)
    np.testing.assert_allclose(likelihood.objective(scaled, point)[1], expected, 1e-5, 1e-4)


@pytest.mark.parametrize(
    ("volatility", "distribution", "theirs"),
    [
        ("garch", "normal", {"vol": "GARCH"}),
        ("garch", "ged", {"vol": "GARCH", "dist": "ged"}),
        ("gjr", "skew_t", {"vol": "GARCH", "o": 1, "dist": "skewt"}),
        ("egarch", "t", {"vol": "EGARCH", "o": 1, "dist": "t"}),
        ("aparch", "normal", {"vol": "APARCH", "o": 1}),
        ("figarch", "normal", {"vol": "FIGARCH"}),
        ("harch", "t", {"vol": "HARCH", "p": [1, 5, 22], "dist": "t"}),
    ],
)
def test_fits_agree_with_arch(dow_returns, volatility, distribution, theirs):
    percent = 100 * dow_returns.loc["2004":"2009", "XOM"].to_numpy()
    fit = Marginal(mean="constant", volatility=volatility, distribution=distribution).fit(percent)
    peer = arch_model(percent, **theirs).fit(disp="off", backcast=percent.var())
    # arch takes one step of the recursion before the first day, which moves the likelihood a bit.
    assert fit.log_likelihood == pytest.approx(peer.loglikelihood, abs=0.1)
    sigma = np.sqrt(peer.forecast().variance.iloc[-1, 0])
    assert fit.filter(percent).sigmas[-1] == pytest.approx(sigma, rel=0.005)
    assert fit.parameters["omega"] == pytest.approx(peer.params["omega"], rel=0.05)


def test_known_parameters_are_recovered():
    truth = {"mu": 0.05, "ar1": 0.1, "omega": 0.04, "alpha": 0.03, "gamma": 0.1, "beta": 0.88}
    returns, variance, last = [], 1.0, 0.05
    for z in stats.t(6, 0, (4 / 6) ** 0.5).rvs(60_000, random_state=1):
        residual = z * variance**0.5
        returns.append(last := 0.05 + 0.1 * (last - 0.05) + residual)
        variance = 0.04 + (0.03 + 0.1 * (residual < 0)) * residual**2 + 0.88 * variance
    found = Marginal(mean="ar1", volatility="gjr", distribution="skew_t").fit(np.array(returns))
    assert {key: found.parameters[key] for key in truth} == pytest.approx(truth, abs=0.015)
    assert found.parameters["dof"] == pytest.approx(6, abs=0.5)
    assert found.parameters["skew"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("volatility", VOLATILITIES)
def test_a_fit_does_not_depend_on_the_scale(series, volatility):
    model, returns = Marginal(mean="ar1", volatility=volatility, distribution="t"), series[:500]
    plain = model.fit(returns).filter(returns)
    for factor in (1e-4, 100):
        scaled = model.fit(factor * returns).filter(factor * returns)
        np.testing.assert_allclose(scaled.sigmas, factor * plain.sigmas, rtol=1e-5)


@pytest.mark.parametrize("volatility", VOLATILITIES)
def test_filtering_uses_only_earlier_days(series, volatility):
    fit = Marginal(mean="ar1", volatility=volatility).fit(series[:300])
    short, long = fit.filter(series[:350]), fit.filter(series)
    np.testing.assert_allclose(short.sigmas, long.sigmas[:351], rtol=1e-10)
    np.testing.assert_allclose(short.means, long.means[:351], atol=1e-15)


@given(st.integers(0, 14), st.integers(0, 7000), st.sampled_from(["garch", "gjr", "egarch"]))
def test_no_nearby_point_beats_a_warm_started_fit(dow_returns, asset, first, volatility):
    model = Marginal(volatility=volatility, distribution="t")
    returns = dow_returns.to_numpy()[first : first + 801, asset]
    fit = model.fit(returns[1:], model.fit(returns[:-1]))
    scaled, best = (returns[1:] - fit.offset) / fit.scale, fit.optima[0]
    region = fit.likelihood.region
    for shift in np.random.default_rng(first).normal(0, 1e-3, (20, len(best.point))):
        point = region.clip(best.point + shift)
        if (region.rows @ point <= region.limits).all():
            assert fit.likelihood.objective(scaled, point)[0] > best.value - 1e-5


def test_moving_average_is_the_mean_of_recent_squares(series):
    model = Marginal(mean="zero", volatility={"type": "moving_average", "lookback": 30})
    sigma = model.fit(series).filter(series).sigmas[-1]
    assert sigma == pytest.approx(np.sqrt(np.mean(series[-30:] ** 2)), rel=1e-10)


def test_a_flat_series_cannot_be_fitted():
    with pytest.raises(FitError, match="do not vary"):
        Marginal().fit(np.zeros(100))


@given(st.integers(0, 14), st.integers(0, 7000), st.booleans(), st.booleans())
def test_the_short_cut_ends_where_the_general_optimiser_would_stay(
    dow_returns, asset, first, with_mean, asymmetric
):
    model = Marginal(
        mean="constant" if with_mean else "zero", volatility="gjr" if asymmetric else "garch"
    )
    likelihood = Likelihood(MEANS[model.mean], model.volatility, model.distribution)
    scaled = dow_returns.to_numpy()[first : first + 700, asset]
    scaled = scaled / scaled.std()
    found = likelihood.search(scaled, likelihood.starts()[0])
    general = minimize(
        partial(likelihood.objective, scaled), found.restart(), likelihood.region, 1e-9
    )
    assert found.value == pytest.approx(general.value, abs=1e-6)


@pytest.mark.parametrize("volatility", ["garch", "gjr"])
@pytest.mark.parametrize("mean", ["zero", "constant"])
def test_the_short_cut_finds_an_optimum_on_the_limit_of_the_persistence(mean, volatility):
    growing = np.random.default_rng(0).standard_normal(800) * np.exp(np.linspace(0, 4, 800))
    growing /= growing.std()
    likelihood = Marginal(mean=mean, volatility=volatility).fit(growing).likelihood
    start, region = likelihood.starts()[0], likelihood.region
    found = likelihood._short_cut(growing, start, 1e-7)
    general = minimize(partial(likelihood.objective, growing), start, region, 1e-9)
    assert region.rows[-1] @ found.point == pytest.approx(region.limits[-1], abs=1e-11)
    assert found.value == pytest.approx(general.value, abs=1e-6)
    np.testing.assert_allclose(found.point, general.point, atol=1e-5)


@given(st.integers(20, 300), st.booleans(), st.booleans())
def test_the_short_cuts_derivatives_are_the_general_likelihoods(
    series, days, with_mean, asymmetric
):
    model = Marginal(
        mean="constant" if with_mean else "zero", volatility="gjr" if asymmetric else "garch"
    )
    likelihood = Likelihood(MEANS[model.mean], model.volatility, model.distribution)
    scaled, point = series[:days] / series[:days].std(), likelihood.starts()[0].point + 0.0123
    gradient, hessian = np.empty(len(point)), np.empty((len(point),) * 2)
    form = garch_newton.GarchNewton.of(likelihood.region, with_mean, asymmetric).form
    value = garch_newton._evaluate(garch_newton._in_lanes(scaled), form, point, gradient, hessian)
    assert value == pytest.approx(likelihood.objective(scaled, point)[0], rel=1e-12)
    np.testing.assert_allclose(gradient, likelihood.objective(scaled, point)[1], 1e-9, 1e-9)
    for row, expected in enumerate(hessian):
        found = numerical_gradient(lambda x, i=row: likelihood.objective(scaled, x)[1][i], point)
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-4)
