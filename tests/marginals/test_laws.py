import numpy as np
import pytest
from arch.univariate import GeneralizedError, SkewStudent
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from corrrisk.marginals.laws.ged import GedFamily, UnitGed
from corrrisk.marginals.laws.normal import NormalFamily, StandardNormal
from corrrisk.marginals.laws.skew_student import SkewStudentFamily, UnitSkewStudent
from corrrisk.marginals.laws.student import StudentFamily, UnitStudent

Z = np.linspace(-6, 6, 25)
P = np.array([1e-6, 0.01, 0.3, 0.5, 0.7, 0.999])


@pytest.mark.parametrize(
    "law", [StandardNormal(), UnitStudent(4.5), UnitSkewStudent(5, 0.7), UnitGed(1.2)], ids=str
)
def test_mass_is_one_mean_zero_and_variance_one(law):
    moments = [
        integrate.quad(lambda z, k=k: z**k * law.pdf(np.array(z)), -np.inf, np.inf)[0]
        for k in range(3)
    ]
    np.testing.assert_allclose(moments, [1, 0, 1], atol=1e-6)


@given(st.floats(2.2, 60), st.floats(0.4, 2.5))
def test_skew_t_is_hansens_under_another_parameter(dof, skew):
    law, theirs = UnitSkewStudent(dof, skew), [dof, (skew**2 - 1) / (skew**2 + 1)]
    np.testing.assert_allclose(law.cdf(Z), SkewStudent().cdf(Z, theirs), atol=1e-10)
    np.testing.assert_allclose(law.quantile(P), SkewStudent().ppf(P, theirs), rtol=1e-7, atol=1e-7)


@given(st.floats(1.02, 8))
def test_ged_is_archs(power):
    law = UnitGed(power)
    np.testing.assert_allclose(law.cdf(Z), GeneralizedError().cdf(Z, [power]), atol=1e-12)
    np.testing.assert_allclose(law.quantile(P), GeneralizedError().ppf(P, [power]), atol=1e-8)


@pytest.mark.parametrize(
    ("law", "peer"), [(StandardNormal(), stats.norm()), (UnitStudent(5), stats.t(5, 0, 0.6**0.5))]
)
def test_tail_mean_is_the_integral_below_the_quantile(law, peer):
    expected = [peer.expect(ub=peer.ppf(p), conditional=True) for p in P[1:]]
    np.testing.assert_allclose(law.tail_mean(P[1:]), expected, atol=1e-7)


@pytest.mark.parametrize(
    "family", [NormalFamily(), StudentFamily(), SkewStudentFamily(), GedFamily()], ids=str
)
def test_the_score_is_the_log_density(family):
    shape = 0.9 * np.array(family.start)
    expected = np.log(family.law(shape).pdf(Z)).sum()
    assert family.score(shape, Z).log_likelihood == pytest.approx(expected, rel=1e-12)
