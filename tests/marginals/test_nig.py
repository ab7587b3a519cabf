import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from corrrisk.marginals.laws.nig import NigFamily, UnitNig
from corrrisk.marginals.marginal import Marginal

LAWS = st.builds(UnitNig, st.floats(-0.95, 0.95), st.floats(0.1, 100))
P = np.array([1e-12, 1e-8, 1e-3, 0.05, 0.5, 0.9, 1 - 1e-6])


def peer(law):
    alpha, beta, delta, mu = law.classical
    return stats.norminvgauss(alpha * delta, beta * delta, mu, delta)


@given(LAWS)
def test_the_density_is_scipys_with_mean_zero_and_variance_one(law):
    z = law.quantile(P[2:-1])
    np.testing.assert_allclose(law.pdf(z), peer(law).pdf(z), rtol=1e-9)
    np.testing.assert_allclose(peer(law).stats(), [0, 1], atol=1e-10)


@given(LAWS)
def test_the_cdf_undoes_the_quantile_and_is_spent_within_the_reach(law):
    np.testing.assert_allclose(law.cdf(law.quantile(P)), P, rtol=1e-6)
    assert law.cdf(np.array(-law.reach)) + 1 - law.cdf(np.array(law.reach)) < 1e-10


@pytest.mark.parametrize("law", [UnitNig(-0.95, 0.1), UnitNig(0.3, 2), UnitNig(0.9, 100)], ids=str)
def test_quantiles_and_the_characteristic_function_meet_quadrature(law):
    edges = law.quantile(np.append(1e-22, P))
    masses = [integrate.quad(law.pdf, *edges[i : i + 2], epsabs=0)[0] for i in range(len(P))]
    np.testing.assert_allclose(np.cumsum(masses), P, rtol=1e-6)
    z = np.linspace(-law.reach, law.reach, 40_001)
    expected = np.trapezoid(np.exp(1.3j * z) * law.pdf(z), z)
    assert law.characteristic(np.array(1.3)) == pytest.approx(expected, abs=1e-8)


def test_it_agrees_with_the_accurate_reference_values(reference):
    for case in reference("distributions")["nig"]:
        law, x, p = UnitNig(case["skew"], case["shape"]), np.array(case["x"]), np.array(case["p"])
        np.testing.assert_allclose(law.pdf(x), case["pdf"], rtol=1e-10)
        np.testing.assert_allclose(law.cdf(x), case["cdf_accurate"], rtol=1e-6, atol=1e-25)
        np.testing.assert_allclose(law.quantile(p), case["quantile_accurate"], atol=1e-6)


@given(st.floats(-0.9, 0.9), st.floats(0.02, 0.9))
def test_the_score_is_the_log_density_and_its_slope(skew, steepness):
    family, point = NigFamily(), np.array([skew, steepness, -3.0, -0.2, 0.4, 2.0])

    def value(x):
        return np.log(family.law(x[:2]).pdf(x[2:])).sum()

    score = family.score(point[:2], point[2:])
    slopes = [(value(point + step) - value(point - step)) / 2e-6 for step in 1e-6 * np.eye(6)]
    assert score.log_likelihood == pytest.approx(value(point))
    np.testing.assert_allclose([*score.by_shape, *score.by_observation], slopes, 1e-5, 1e-5)


def test_joint_estimation_recovers_a_garch_with_nig_shocks():
    variance, returns = 1.0, []
    for shock in peer(UnitNig(-0.3, 1.5)).rvs(20_000, random_state=1):
        returns.append(variance**0.5 * shock)
        variance = 0.05 + 0.1 * returns[-1] ** 2 + 0.85 * variance
    found = Marginal(mean="zero", distribution="nig").fit(np.array(returns)).parameters
    assert (found["alpha"], found["beta"]) == pytest.approx((0.1, 0.85), abs=0.02)
    assert (found["skew"], found["shape"]) == pytest.approx((-0.3, 1.5), rel=0.15)


def test_a_mass_of_zero_returns_is_a_recorded_fallback_and_not_a_tiny_var(run, dow_returns):
    frame = dow_returns[["KO"]].iloc[-1001:].copy()
    frame[np.random.default_rng(0).random(1001) < 0.6] = 0
    events = run(frame, marginal={"distribution": "nig"}, backtest={"window": 1000}).events
    assert events["used"].tolist() == ["ewma"]
    assert "collapses" in events["reason"].iloc[0]
