import numpy as np
import pytest
from scipy import integrate, special, stats

from corrrisk.dependence.copulas.frailties import depth_of, log_tilted_stable
from corrrisk.dependence.copulas.generators import STRONGEST, WEAKEST, Clayton, Frank, Gumbel
from corrrisk.dependence.copulas.kendall import kendall_matrix
from corrrisk.dependence.copulas.nested import Nested, Node
from corrrisk.dependence.copulas.student import Gaussian, Student

DIAGONALS = {
    Clayton: lambda u, theta: (2 * u**-theta - 1) ** (-1 / theta),
    Gumbel: lambda u, theta: u ** (2 ** (1 / theta)),
    Frank: lambda u, theta: -np.log1p(np.expm1(-theta * u) ** 2 / np.expm1(-theta)) / theta,
}
"""C(u, u), from the textbook formulas."""


def draw(copula, series, count, matrix=None):
    rng = np.random.default_rng(0)
    normals = rng.standard_normal((series, count))
    normals = normals if matrix is None else np.linalg.cholesky(matrix) @ normals
    return copula.scores(normals, rng.standard_normal((copula.mixers, count)), rng)


def assert_share(hits, chance):
    assert abs(hits.mean() - chance) <= 4 * np.sqrt(chance * (1 - chance) / len(hits))


@pytest.mark.parametrize("tau", [WEAKEST, 0.02, 0.5, 0.9, STRONGEST])
@pytest.mark.parametrize("family", DIAGONALS)
def test_thirty_series_have_their_tau_uniform_margins_and_a_finite_density(family, tau):
    generator = family.of_tau(tau)
    scores = draw(Nested(Node(generator, tuple(range(30)))), 30, 3000)
    assert (kendall_matrix(scores.T).sum() - 30) / 870 == pytest.approx(tau, abs=0.02 * (1.1 - tau))
    assert stats.kstest(scores[0], "norm").pvalue > 1e-3
    assert generator.log_density(depth_of(scores)).mean() > -1e-3


@pytest.mark.parametrize("survival", [False, True])
@pytest.mark.parametrize("family", DIAGONALS)
def test_joint_extremes_are_as_frequent_as_the_formula_and_tend_to_the_stated_tails(
    family, survival
):
    generator = family.of_tau(0.4)
    copula = Nested(Node(generator, (0, 1)), survival)
    u, sides = special.ndtr(draw(copula, 2, 200_000)), []
    for edge in (0.01, 1e-7):
        lower, below = (DIAGONALS[family](at, generator.theta) for at in (edge, 1 - edge))
        sides.append(np.array([lower, 2 * edge - 1 + below])[:: -1 if survival else 1])
    assert_share((u < 0.01).all(axis=0), sides[0][0])
    assert_share((u > 0.99).all(axis=0), sides[0][1])
    stated = copula.describe(np.eye(2), ("a", "b"))
    assert [stated["lower_tail"], stated["upper_tail"]] == pytest.approx(sides[1] / 1e-7, abs=0.02)


@pytest.mark.parametrize("dof", [1, 4, 1000])
def test_the_t_copula_has_its_tau_and_its_joint_extremes(dof):
    matrix, edge = np.array([[1, 0.5], [0.5, 1]]), stats.t.ppf(0.01, dof)
    scores = draw(Student(dof), 2, 200_000, matrix)

    def density(x):
        spread = np.sqrt(0.75 * (dof + x * x) / (dof + 1))
        return stats.t.pdf(x, dof) * special.stdtr(dof + 1, (edge - 0.5 * x) / spread)

    assert_share(
        (scores < special.ndtri(0.01)).all(axis=0), integrate.quad(density, -np.inf, edge)[0]
    )
    assert stats.kendalltau(*scores[:, :50_000]).statistic == pytest.approx(1 / 3, abs=0.012)
    assert stats.kstest(scores[0, :50_000], "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("dof", "rho", "tail"), [(2, -0.5, 0.06), (2, 0.9, 0.72), (4, 0.5, 0.25), (10, 0.5, 0.08)]
)
def test_the_t_copulas_tail_dependence_is_that_of_mesquitas_table(dof, rho, tail):
    stated = Student(dof).describe(np.array([[1, rho], [rho, 1]]), ("a", "b"))
    assert stated["lower_tail"] == stated["upper_tail"] == pytest.approx(tail, abs=0.005)


@pytest.mark.parametrize("taus", [(0.2, 0.5, 0.7), (WEAKEST, 0.02, 0.9), (0.9, 0.9, STRONGEST)])
@pytest.mark.parametrize("family", [Clayton, Gumbel])
def test_a_pair_in_a_tree_has_the_copula_of_the_node_where_it_meets(family, taus):
    outer, middle, inner = (family.of_tau(tau) for tau in taus)
    root = Node(outer, (3,), (Node(middle, (2,), (Node(inner, (0, 1)),)),))
    scores = draw(Nested(root), 4, 30_000)
    assert stats.kstest(scores[0], "norm").pvalue > 1e-3
    for other, generator in ((1, inner), (2, middle), (3, outer)):
        pair = scores[[0, other]]
        assert stats.kendalltau(*pair).statistic == pytest.approx(generator.tau, abs=0.015)
        assert_share(
            (special.ndtr(pair) < 0.05).all(axis=0), DIAGONALS[family](0.05, generator.theta)
        )


@pytest.mark.parametrize("mass", [0.2, 2.9, 3.1, 40, 1e5])
@pytest.mark.parametrize("index", [0.01, 0.3, 0.5, 0.99])
def test_tilted_stable_variables_have_their_laplace_transform(index, mass):
    logs = log_tilted_stable(index, np.full(20_000, np.log(mass)), np.random.default_rng(0))
    for t in np.array([0.3, 1.5]) / np.sqrt(mass * index * (1 - index) + 1):
        ratios = np.exp(mass * np.expm1(index * np.log1p(t)) - t * np.exp(logs))
        assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


@pytest.mark.parametrize("tau", [0.004, 0.3, 0.6])
@pytest.mark.parametrize("family", DIAGONALS)
def test_densities_and_taus_are_those_of_statsmodels(family, tau):
    from statsmodels.distributions.copula import archimedean

    generator, u = family.of_tau(tau), np.random.default_rng(0).uniform(0.01, 0.99, (4, 50))
    peer = getattr(archimedean, f"{family.__name__}Copula")(generator.theta, k_dim=4)
    assert peer.tau() == pytest.approx(tau, rel=1e-6)
    found = generator.log_density(np.log(-np.log(u)))
    np.testing.assert_allclose(found, peer.logpdf(u.T), atol=1e-7)


@pytest.mark.parametrize("family", DIAGONALS)
def test_the_thirtieth_derivative_is_the_slope_of_the_one_before(family):
    generator, log_t = family.of_tau(0.4), np.linspace(-8, 3, 12)
    left, right = (np.exp(generator.log_derivative(29, log_t + step)) for step in (-1e-5, 1e-5))
    expected = np.log((left - right) / 2e-5) - log_t
    np.testing.assert_allclose(generator.log_derivative(30, log_t), expected, atol=1e-5)


def test_elliptical_densities_are_scipys():
    matrix = np.array([[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]])
    scores = draw(Gaussian(), 3, 100, matrix)
    normal = stats.multivariate_normal.logpdf(scores.T, cov=matrix) - stats.norm.logpdf(scores).sum(
        0
    )
    np.testing.assert_allclose(Gaussian().log_density(scores, matrix), normal)
    t, copula = stats.t.ppf(special.ndtr(scores), 4), Student(4)
    student = stats.multivariate_t.logpdf(t.T, shape=matrix, df=4) - stats.t.logpdf(t, 4).sum(0)
    np.testing.assert_allclose(
        copula.log_density(copula.latent(scores), matrix), student, atol=1e-4
    )
