import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from corrrisk.marginals.laws.evt import EvtFamily
from corrrisk.marginals.laws.nig import UnitNig
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.skew_student import UnitSkewStudent
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.marginals.margins import Margins
from corrrisk.risk.fft import Fft, IndependentSum
from corrrisk.risk.outlook import Joint, Outlook

P = np.array([1e-6, 1e-3, 0.01, 0.05, 0.9])
EVT = EvtFamily().fit(np.random.default_rng(0).standard_t(4, 1000))


class Numerical:
    """Hides a law's characteristic function."""

    def __init__(self, law):
        self.quantile = law.quantile


def outlook(laws, loadings, weights):
    means, sigmas = np.full((1, len(laws)), 0.1), np.full((1, len(laws)), 2.0)
    margins = Margins(means[:0], means, sigmas, tuple(laws))
    return Outlook(means[:0], np.array(weights), 0, Joint(margins, None, np.array(loadings)))


@pytest.mark.parametrize(
    "law", [StandardNormal(), UnitStudent(2.1), UnitStudent(3), UnitStudent(8)], ids=str
)
def test_one_factor_keeps_its_own_law_however_heavy_the_tail(law):
    total = IndependentSum([law], np.ones(1))
    np.testing.assert_allclose(total.quantile(P), law.quantile(P), rtol=1e-3)
    np.testing.assert_allclose(total.tail_mean(P), law.tail_mean(P), rtol=2e-3)
    np.testing.assert_allclose(total.cdf(law.quantile(P)), P, rtol=2e-3)


@given(st.floats(-0.95, 0.95), st.floats(0.1, 50), st.sampled_from([1, 2, 30]))
def test_equal_nig_factors_sum_to_a_nig_and_a_short_position_mirrors_it(skew, shape, count):
    total = IndependentSum([UnitNig(skew, shape)] * count, -np.full(count, count**-0.5))
    expected = UnitNig(-skew, shape * count).quantile(P[1:])
    np.testing.assert_allclose(total.quantile(P[1:]), expected, rtol=2e-4, atol=2e-4)


def test_hundreds_of_small_numerical_factors_add_no_variance():
    exposures = 0.97 ** np.arange(400)
    exposures /= np.linalg.norm(exposures)
    laws = [UnitNig(-0.4, 0.8)] * 400
    closed, numerical = (
        IndependentSum(each, exposures) for each in (laws, [Numerical(laws[0])] * 400)
    )
    np.testing.assert_allclose(numerical.quantile(P), closed.quantile(P), rtol=2e-4)
    np.testing.assert_allclose(numerical.tail_mean(P), closed.tail_mean(P), rtol=2e-4)


@pytest.mark.parametrize(
    "laws",
    [(UnitNig(-0.3, 1), UnitNig(0.5, 2)), (UnitStudent(2.5), UnitSkewStudent(3, 1.4))],
    ids=["nig", "t"],
)
def test_two_factors_meet_quadrature(laws):
    angles = np.linspace(-16, 16, 8001)
    z = np.sinh(angles)

    def expect(values, law):
        return integrate.trapezoid(values * law.pdf(z) * np.cosh(angles), angles)

    def first_below(x):
        return laws[0].cdf((x + 0.6 * z) / 0.8)

    edge = optimize.brentq(lambda x: expect(first_below(x), laws[1]) - 0.01, -9, 0)
    second_above = 1 - laws[1].cdf((0.8 * z - edge) / 0.6)
    below = np.array([expect(z * second_above, laws[0]), expect(z * first_below(edge), laws[1])])
    density = laws[0].pdf((edge + 0.6 * z) / 0.8)
    second_at = expect(z * density, laws[1]) / expect(density, laws[1])
    total, tail = IndependentSum(laws, np.array([0.8, -0.6])), np.array([0.01])
    assert total.quantile(tail) == pytest.approx(edge, rel=2e-4)
    assert total.tail_mean(tail) == pytest.approx(below @ [0.8, -0.6] / 0.01, rel=3e-4)
    assert total.expectations(0.01)[0][1] == pytest.approx(second_at, rel=3e-3)
    np.testing.assert_allclose(total.expectations(0.01)[1], below / 0.01, rtol=1e-3)


def test_the_forecast_meets_its_sampler_and_the_sampler_each_law():
    laws = [UnitNig(-0.4, 1), UnitStudent(5), EVT, StandardNormal()]
    day = outlook(laws, np.random.default_rng(0).normal(size=(4, 3)), [0.7, -0.4, 0.5])
    draws = Fft().sampler(day)(None, np.random.default_rng(1), 400_000)
    for law, row in zip(laws, draws, strict=True):
        assert stats.kstest(row[:50_000], law.cdf).pvalue > 1e-3
    outcomes, law = np.sort(day.by_asset(draws.T).sum(axis=1)), Fft().forecast(day).law
    assert law.quantile(np.array([0.01])) == pytest.approx(outcomes[3999], rel=0.015)
    assert law.tail_mean(np.array([0.01])) == pytest.approx(outcomes[:4000].mean(), rel=0.02)


def test_contributions_are_the_slopes_of_var_and_es():
    laws, weights = [UnitNig(-0.4, 1), UnitNig(0.2, 3), StandardNormal()], np.array([0.7, -0.4, 1])
    loadings, tail = np.random.default_rng(0).normal(size=(3, 3)), np.array([0.025])

    def measures(held):
        law = Fft().forecast(outlook(laws, loadings, held)).law
        return np.append(law.quantile(tail), law.tail_mean(tail))

    steps = 0.01 * np.diag(weights)
    slopes = np.array([measures(weights + step) - measures(weights - step) for step in steps])
    forecast = Fft().forecast(outlook(laws, loadings, weights))
    parts = forecast.attribution.parts(forecast.law, 0.025)
    np.testing.assert_allclose(parts, slopes.T / 0.02, atol=3e-3 * forecast.law.sigma)


def test_a_crash_has_a_pit_above_zero_and_a_perfect_hedge_no_risk():
    normal = [StandardNormal()]
    assert 0 < Fft().forecast(outlook(normal, [[1.0]], [1.0])).law.cdf(-1e5) < 1e-12
    hedged = Fft().forecast(outlook(normal, [[1.0, 1.0]], [1.0, -1.0]))
    assert hedged.law.quantile(P).tolist() == [0] * len(P)
