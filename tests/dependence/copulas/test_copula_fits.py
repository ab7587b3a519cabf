import json

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import optimize, special, stats

from corrrisk.dependence.copulas.generators import GENERATORS, WEAKEST
from corrrisk.dependence.copulas.nested import Nested, Node
from corrrisk.dependence.copulas.student import Gaussian, Student
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.marginals.margins import Margins
from corrrisk.spec.parts import AnyCopula

MATRIX = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
LAW = UnitStudent(6)


def sample(copula, series, days=3000, law=LAW):
    """Static margins with mean 0.001 and sigma 0.01."""
    rng = np.random.default_rng(0)
    normals = rng.standard_normal((series, days))
    normals = np.linalg.cholesky(MATRIX) @ normals if copula.elliptical else normals
    scores = copula.scores(normals, rng.standard_normal((copula.mixers, days)), rng)
    return static(0.001 + 0.01 * law.quantile(special.ndtr(scores.T)), law)


def static(returns, law=LAW):
    ones = np.ones((len(returns) + 1, returns.shape[1]))
    return Margins(returns, 0.001 * ones, 0.01 * ones, (law,) * returns.shape[1])


def flat(family, tau, series, **options):
    return Nested(Node(GENERATORS[family].of_tau(tau), tuple(range(series))), **options)


def fit(margins, previous=None, **settings):
    return TypeAdapter(AnyCopula).validate_python(settings).fit(margins, MATRIX, previous)


def described(found):
    return found.copula.describe(MATRIX, tuple("ABCDEFG"))


@pytest.mark.parametrize("estimator", ["tau", "ifm", "cml"])
@pytest.mark.parametrize(("series", "tau", "survival"), [(3, 0.7, True), (30, 0.3, False)])
@pytest.mark.parametrize("family", GENERATORS)
def test_one_parameter_is_recovered(family, series, tau, survival, estimator):
    margins = sample(flat(family, tau, series, survival=survival), series, 1500)
    found = fit(margins, type=family, survival=survival, estimator=estimator)
    assert described(found)["tau"] == pytest.approx(tau, abs=0.025)
    assert found.notes == ()


@pytest.mark.parametrize("estimator", ["tau", "ifm", "cml"])
def test_the_dof_is_recovered_and_tau_gives_a_matrix(estimator):
    found = fit(sample(Student(5), 3, 10_000), type="t", estimator=estimator)
    assert found.copula.dof == pytest.approx(5, abs=0.6)
    assert found.matrix == (pytest.approx(MATRIX, abs=0.03) if estimator == "tau" else None)


def test_gaussian_data_get_many_degrees_of_freedom():
    assert fit(sample(Gaussian(), 3), type="t").copula.dof > 40


@pytest.mark.parametrize("family", ["t", "clayton", "frank"])
def test_a_warm_start_ends_where_a_cold_one_does(family):
    returns = sample(Student(5), 3, 1001).returns
    today, yesterday = static(returns[1:]), fit(static(returns[:-1]), type=family)
    cold, warm = fit(today, type=family), fit(today, yesterday, type=family)
    assert warm.start == pytest.approx(cold.start, abs=5e-5)
    assert warm.start != pytest.approx(yesterday.start, abs=5e-5)


@pytest.mark.parametrize("estimator", ["tau", "ifm", "cml"])
def test_negative_dependence_is_franks_alone(estimator):
    margins = sample(flat("frank", 0.4, 2, opposed=True), 2)
    assert stats.kendalltau(*margins.returns.T).statistic == pytest.approx(-0.4, abs=0.03)
    frank = described(fit(margins, type="frank", estimator=estimator))
    assert frank["tau"] == pytest.approx(-0.4, abs=0.03)
    for family in ("clayton", "gumbel", "hac"):
        found = fit(margins, type=family, estimator=estimator)
        assert described(found)["tau"] == pytest.approx(WEAKEST)
        assert [note.used for note in found.notes] == ["independence"]


def test_the_correlation_models_tau_gives_theta():
    tau = np.mean(np.arcsin([0.6, -0.2, 0.3])) * 2 / np.pi
    found = fit(sample(Gaussian(), 3, 10), type="clayton", estimator="correlation")
    assert described(found)["theta"] == pytest.approx(2 * tau / (1 - tau))


def groups(listed):
    """Each node's tau, by the assets under it."""
    found, names = {}, [part for part in listed[2:] if isinstance(part, str)]
    for child in (groups(part) for part in listed[2:] if isinstance(part, list)):
        found |= child
        names += max(child, key=len)
    return found | {"".join(sorted(names)): listed[1]}


@pytest.mark.parametrize("estimator", ["tau", "ifm", "cml"])
@pytest.mark.parametrize(("family", "survival"), [("gumbel", True), ("clayton", False)])
def test_the_tree_is_recovered_once_close_nodes_are_merged(family, survival, estimator):
    at = GENERATORS[family].of_tau
    branches = Node(at(0.4), (5,), (Node(at(0.7), (0, 3)),)), Node(at(0.55), (1, 4, 6))
    margins = sample(Nested(Node(at(0.2), (2,), branches), survival), 7)
    settings = {"type": "hac", "family": family, "survival": survival, "estimator": estimator}
    truth = {"ABCDEFG": 0.2, "ADF": 0.4, "AD": 0.7, "BEG": 0.55}
    merged = described(fit(margins, merge=0.07, **settings))
    assert groups(json.loads(merged["tree"])) == pytest.approx(truth, abs=0.035)
    binary = described(fit(margins, **settings))
    nodes = groups(json.loads(binary["tree"]))
    assert len(nodes) == 6 and set(truth) < set(nodes)
    assert all(nodes[a] >= nodes[b] for a in nodes for b in nodes if set(a) < set(b))
    assert merged["tau"] == pytest.approx(binary["tau"])


def test_full_likelihood_of_normal_margins_gives_the_sample_moments():
    margins = sample(Gaussian(), 3, 500, StandardNormal())
    found, returns = fit(margins, type="gaussian", estimator="full"), margins.returns
    assert [each.mean for each in found.margins] == pytest.approx(returns.mean(axis=0), abs=1e-6)
    assert [each.sigma for each in found.margins] == pytest.approx(returns.std(axis=0), rel=1e-4)
    assert found.matrix == pytest.approx(np.corrcoef(returns.T), abs=1e-4)


def test_full_likelihood_recovers_a_t_copula_and_its_margins():
    found = fit(sample(Student(4), 3, 2000), type="t", estimator="full")
    assert 1 / found.copula.dof == pytest.approx(1 / 4, abs=0.06)
    assert found.matrix == pytest.approx(MATRIX, abs=0.06)
    assert [1 / each.law.dof for each in found.margins] == pytest.approx([1 / 6] * 3, abs=0.06)


def test_full_likelihood_finds_the_optimum_of_the_papers_formula():
    margins = sample(flat("clayton", 0.5, 2), 2, 400, StandardNormal())

    def loss(point):
        law, theta = stats.norm(point[:2] / 100, point[2:4] / 100), point[4]
        u = law.cdf(margins.returns)
        density = (
            (1 + theta) * u.prod(1) ** -(1 + theta) * ((u**-theta).sum(1) - 1) ** (-2 - 1 / theta)
        )
        return -np.log(density).sum() - law.logpdf(margins.returns).sum()

    best = optimize.minimize(loss, [0, 0, 1, 1, 2], bounds=[(-1, 1)] * 2 + [(0.5, 4)] * 3).x
    found = fit(margins, type="clayton", estimator="full")
    means, sigmas = 100 * np.array([(each.mean, each.sigma) for each in found.margins]).T
    assert [*means, *sigmas, described(found)["theta"]] == pytest.approx(best, abs=2e-3)
