import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from corrrisk.errors import FitError
from corrrisk.marginals.laws.empirical import EmpiricalFamily
from corrrisk.marginals.laws.evt import LARGEST_SHAPE, EvtFamily, fit_pareto
from corrrisk.marginals.marginal import Marginal

FAMILIES = [EvtFamily(), EvtFamily(tail=0.25), EmpiricalFamily()]
P = special.ndtr(np.linspace(-6, 6, 241))


def sample(seed, days=1000, dof=5):
    return np.random.default_rng(seed).standard_t(dof, days)


@given(
    st.sampled_from(FAMILIES),
    st.integers(0, 99),
    st.sampled_from([0, 0.6, 0.95]),
    st.sampled_from([0, 1, 12]),
)
def test_the_law_is_invertible_whatever_the_zeros_and_ties(family, seed, zeros, digits):
    z = sample(seed).round(digits)
    z[: round(zeros * len(z))] = 0
    law = family.fit(z)
    quantiles = law.quantile(P)
    assert (np.diff(quantiles) > 0).all()
    assert (law.pdf(quantiles) > 0).all()
    np.testing.assert_allclose(law.cdf(quantiles), P, rtol=1e-5)
    assert {law: 1}[law]


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_mean_is_zero_variance_one_and_the_density_the_slope_of_the_cdf(family):
    law, scores = family.fit(3 + 2 * sample(0, dof=8)), np.linspace(-8, 8, 200_001)
    z = law.quantile(special.ndtr(scores))
    moments = [np.trapezoid(z**k * stats.norm.pdf(scores), scores) for k in (1, 2)]
    np.testing.assert_allclose(moments, [0, 1], atol=1e-5)
    z = np.linspace(-9, 9, 37)
    slopes = (law.cdf(z + 1e-7) - law.cdf(z - 1e-7)) / 2e-7
    np.testing.assert_allclose(law.pdf(z), slopes, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_a_large_sample_gives_back_its_quantiles(family):
    p = np.array([0.001, 0.01, 0.05, 0.3, 0.7, 0.99])
    expected = stats.t.ppf(p, 6) * (4 / 6) ** 0.5
    np.testing.assert_allclose(family.fit(sample(0, 200_000, 6)).quantile(p), expected, rtol=0.03)


def test_the_pareto_fit_is_scipys_within_the_bounds():
    def excesses(shape):
        return stats.genpareto.rvs(shape, scale=0.6, size=2000, random_state=0)

    inside = stats.genpareto.fit(excesses(0.2), floc=0)
    assert fit_pareto(excesses(0.2)) == pytest.approx(inside[::2], abs=1e-3)
    bounded = stats.genpareto.fit(excesses(0.9), f0=LARGEST_SHAPE, floc=0)
    assert fit_pareto(excesses(0.9)) == pytest.approx(bounded[::2], abs=1e-3)
    assert fit_pareto(excesses(-0.3)) == pytest.approx((0, excesses(-0.3).mean()))


def test_evt_has_a_tenth_in_each_tail_and_a_gaussian_kernel_between():
    z = np.sort(sample(1))
    law, knots = EvtFamily().fit(z), np.linspace(z[100], z[-101], 9)
    bandwidth = 0.9 * stats.iqr(z) / 1.349 * 1000**-0.2
    kernel = special.ndtr((knots[:, None] - z) / bandwidth).mean(axis=1)
    expected = 0.1 + 0.8 * (kernel - kernel[0]) / np.ptp(kernel)
    thresholds = law.parameters["lower_threshold"], law.parameters["upper_threshold"]
    np.testing.assert_allclose(law.cdf(np.linspace(*thresholds, 9)), expected, atol=1e-3)


def test_empirical_quantiles_are_hazens_up_to_a_small_change_of_scale():
    z, p = stats.zscore(sample(2)), np.linspace(0.001, 0.999, 99)
    ours, theirs = EmpiricalFamily().fit(z).quantile(p), np.quantile(z, p, method="hazen")
    np.testing.assert_allclose(stats.zscore(ours), stats.zscore(theirs), atol=1e-6)
    np.testing.assert_allclose(ours, theirs, rtol=0.02, atol=0.005)


def test_too_little_to_fit_is_a_fit_error():
    with pytest.raises(FitError, match="fewer than 3"):
        EvtFamily().fit(sample(0, 12))
    with pytest.raises(FitError, match="do not vary"):
        EmpiricalFamily().fit(np.ones(50))


def test_the_volatility_is_that_of_the_normal_law(dow_returns):
    returns = dow_returns["KO"].to_numpy()[-1000:]
    evt, normal = (
        Marginal(distribution=name).fit(returns).parameters for name in ("evt", "normal")
    )
    assert normal.items() < evt.items()


@given(st.integers(0, 1000))
def test_evt_treats_its_two_thresholds_alike_however_they_are_rounded(seed):
    days = 301  # Then the quartiles, which set the bandwidth, are the same days in the mirror.
    z, levels = np.random.default_rng(seed).standard_t(5, days), np.array([0.01, 0.3, 0.8])
    mirrored = -EvtFamily().fit(-z).quantile(1 - levels)
    np.testing.assert_allclose(EvtFamily().fit(z).quantile(levels), mirrored, atol=1e-8)
