import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from corrrisk.dependence.copulas.base import CopulaFit
from corrrisk.dependence.copulas.generators import Clayton, Frank, Gumbel
from corrrisk.dependence.copulas.nested import Nested, Node
from corrrisk.dependence.copulas.student import Gaussian, Student
from corrrisk.dependence.paths import CorrelationPaths, Recursion
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.skew_student import UnitSkewStudent
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.marginals.margins import Margins
from corrrisk.risk.closed_form import NormalMethod, StudentMethod
from corrrisk.risk.laws import Scenarios, expected_shortfall, value_at_risk
from corrrisk.risk.monte_carlo import MonteCarlo
from corrrisk.risk.outlook import Correlations, Joint, Outlook

LEVELS, ALL = np.array([0.95, 0.99]), tuple(range(6))
LONG, HEDGED = np.full(6, 1 / 6), np.array([1, -1, 0.5, -0.7, 0.2, 0])
SKEWED = UnitSkewStudent(5, 0.85)


def outlook_of(copula, law=SKEWED, weights=LONG):
    assets = len(weights)
    sigmas = np.linspace(0.01, 0.02, assets)[None]
    margins = Margins(np.zeros((0, assets)), sigmas / 20, sigmas, (law,) * assets)
    correlations = Correlations(0.4 + 0.6 * np.eye(assets), None, None)
    joint = Joint(margins, correlations, copula=copula and CopulaFit(copula))
    return Outlook(margins.returns, weights, 0, joint)


@pytest.mark.parametrize("weights", [LONG, HEDGED, -np.ones(1)])
@pytest.mark.parametrize(
    ("copula", "law", "method"),
    [
        (None, StandardNormal(), NormalMethod()),
        (Gaussian(), StandardNormal(), NormalMethod()),
        (Student(5), UnitStudent(5), StudentMethod(dof=5)),
    ],
)
def test_elliptical_models_meet_their_closed_forms(copula, law, method, weights):
    outlook = outlook_of(copula, law, weights)
    found, exact = MonteCarlo(scenarios=40_000).forecast(outlook), method.forecast(outlook)
    var, smoothing = value_at_risk(exact.law, LEVELS), 2e-4
    misses = np.abs(value_at_risk(found.law, LEVELS) - var)
    assert (misses < 4 * found.var_error(LEVELS) + smoothing * var).all()
    shortfall = expected_shortfall(exact.law, LEVELS)
    assert expected_shortfall(found.law, LEVELS) == pytest.approx(shortfall, rel=0.01)
    assert found.law.sigma == pytest.approx(exact.law.sigma, rel=0.01)
    assert found.law.cdf(-var[1]) == pytest.approx(0.01, rel=0.03)
    parts = np.array(found.attribution.parts(found.law, 0.01))
    assert parts == pytest.approx(
        np.array(exact.attribution.parts(exact.law, 0.01)), abs=0.06 * var[1]
    )
    assert parts.sum(axis=1) == pytest.approx(
        [found.law.quantile(1 - LEVELS)[1], found.law.tail_mean(1 - LEVELS)[1]]
    )


@pytest.mark.parametrize(
    ("copula", "weights", "least_gain"),
    [
        (Gaussian(), LONG, 4),
        (Student(5), LONG, 4),
        (Student(5), HEDGED, 2),
        (Nested(Node(Clayton(1), ALL)), LONG, 4),
        (Nested(Node(Gumbel(1.5), ALL), survival=True), LONG, 2),
        (Nested(Node(Frank(3), ALL)), LONG, 1.5),
        # An inner frailty comes from rejection, which strata cannot reach.
        (Nested(Node(Clayton(0.5), ALL[:3], (Node(Clayton(2), ALL[3:]),))), LONG, 1),
    ],
)
def test_var_is_unbiased_steadier_than_plain_draws_and_honest_about_its_error(
    copula, weights, least_gain
):
    outlook, method, runs = outlook_of(copula, weights=weights), MonteCarlo(scenarios=4000), 100
    forecasts = [method.forecast(replace(outlook, seed=seed)) for seed in range(runs)]
    var = np.array([value_at_risk(each.law, LEVELS) for each in forecasts])
    stated = np.sqrt(np.mean([each.var_error(LEVELS) ** 2 for each in forecasts], axis=0))
    assert stated / var.std(axis=0, ddof=1) == pytest.approx(1, abs=0.25)
    paths = CorrelationPaths(Recursion(outlook.correlations.matrix))
    drawn = method.sampler(outlook)(paths, np.random.default_rng(0), runs * 4000)
    plain = Scenarios.of(outlook.mean + outlook.exposures @ drawn)
    error = plain.var_error(LEVELS)
    assert (np.abs(var.mean(axis=0) - value_at_risk(plain, LEVELS)) < 4 * error).all()
    assert (error * np.sqrt(runs) > least_gain * var.std(axis=0)).all()


def test_the_fewest_scenarios_still_give_an_ordered_law_and_an_error():
    levels = np.array([0.01, 0.5, 0.99, 0.999999])
    found = MonteCarlo(scenarios=100).forecast(outlook_of(Student(4)))
    var = value_at_risk(found.law, levels)
    assert (np.diff(var) > 0).all() and (expected_shortfall(found.law, levels) >= var).all()
    assert (found.var_error(levels) > 0).all()
    assert 0 < found.law.cdf(-9) < found.law.cdf(9) < 1


def test_a_portfolio_of_nothing_has_no_risk():
    found = MonteCarlo(scenarios=100).forecast(outlook_of(Student(4), weights=np.zeros(3)))
    assert not np.any([found.law.quantile(LEVELS), found.var_error(LEVELS)])


def test_an_assets_own_var_is_that_of_holding_it_alone():
    outlook = outlook_of(Nested(Node(Clayton(1), ALL)))
    alone = MonteCarlo().forecast(replace(outlook, weights=np.eye(6)[2]))
    own = MonteCarlo().asset_var(outlook, LEVELS)[:, 2]
    assert (np.abs(own - value_at_risk(alone.law, LEVELS)) < 4 * alone.var_error(LEVELS)).all()


def test_scenarios_are_never_held_at_once_even_for_contributions():
    outlook = outlook_of(Student(5), weights=np.ones(100))
    MonteCarlo(scenarios=100).forecast(outlook)
    tracemalloc.start()
    found = MonteCarlo(scenarios=50_000).forecast(outlook)
    found.attribution.parts(found.law, 0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000 * 100 * 8 / 3
