import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from corrrisk.errors import FitError
from corrrisk.numerics.optimize import Region, Start, local_optima, minimize

ANYWHERE = Region.of([(-np.inf, np.inf)] * 2)


def rosenbrock(x):
    return optimize.rosen(x), optimize.rosen_der(x)


def test_finds_the_bottom_of_rosenbrocks_valley():
    found = minimize(rosenbrock, Start(np.array([-1.2, 1.0])), ANYWHERE, 1e-12)
    np.testing.assert_allclose(found.point, 1, atol=1e-6)


@given(st.integers(0, 10_000))
def test_constrained_quadratics_agree_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    root, centre = rng.normal(size=(4, 4)), rng.normal(size=4)
    hessian = root @ root.T + np.eye(4)

    def objective(x):
        return (x - centre) @ hessian @ (x - centre) / 2, hessian @ (x - centre)

    region = Region.of([(0, 1)] * 4, [((1, 1, 1, 0), 0.9)])
    found = minimize(objective, Start(np.full(4, 0.1)), region, 1e-10)
    peer = optimize.minimize(
        objective,
        np.full(4, 0.1),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * 4,
        constraints={"type": "ineq", "fun": lambda x: 0.9 - x[:3].sum()},
        tol=1e-14,
    )
    np.testing.assert_allclose(found.point, peer.x, atol=1e-5)


def test_a_close_rival_is_kept_behind_the_best_optimum():
    def two_wells(x):
        return (x[0] ** 2 - 1) ** 2 + 0.1 * x[0], 4 * x * (x**2 - 1) + 0.1

    starts = [Start(np.array([x])) for x in (0.8, 1.3, -0.9)]
    optima = local_optima(lambda at: minimize(two_wells, at, Region.of([(-5, 5)]), 1e-10), starts)
    assert [round(optimum.point[0]) for optimum in optima] == [-1, 1]


def test_a_wrong_gradient_is_a_failure_and_not_an_optimum():
    with pytest.raises(FitError, match="stalled"):
        minimize(lambda x: (x @ x, -2 * x), Start(np.ones(2)), ANYWHERE, 1e-8)
