import numpy as np
import pytest

from corrrisk.backtest.progress import Silent
from corrrisk.backtest.tomorrow import run_tomorrow
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.risk.attribution import ByScenario, Linear
from corrrisk.risk.laws import ClosedForm, Scenarios
from corrrisk.spec.schema import Spec


@pytest.mark.parametrize(
    ("method", "column"),
    [({"type": "t", "dof": 5}, "var"), ("historical", "es"), ("filtered_historical", "es")],
)
def test_a_contribution_is_the_weight_times_the_slope(as_panel, dow_returns, method, column):
    panel = as_panel(dow_returns.loc["2008":, ["GE", "JPM", "KO"]].iloc[:400].assign(BILL=1e-4))
    weights = {"BILL": 0.2, "GE": 0.7, "JPM": -0.2, "KO": 0.5}

    def tomorrow(changes):
        portfolio = {"weights": weights | changes}
        sections = {"backtest": {"window": 400}, "risk": {"levels": [0.97]}, "method": method}
        return run_tomorrow(Spec(portfolio=portfolio, **sections), panel, 1, Silent())

    base = tomorrow({})
    for asset, part in zip(weights, base.contributions[column], strict=True):
        moved = tomorrow({asset: weights[asset] * (1 + 1e-6)}).forecast[column].item()
        assert (moved - base.forecast[column].item()) / 1e-6 == pytest.approx(part, rel=1e-4)


def test_scenario_parts_meet_the_closed_form():
    means, covariance = (
        np.array([0.1, -0.2, 0.0]),
        np.array([[1, 0.5, 0], [0.5, 4, -1], [0, -1, 2]]),
    )
    scenarios = np.random.default_rng(1).multivariate_normal(means, covariance, 400_000)
    exact = Linear(means, covariance.sum(axis=1)).parts(
        ClosedForm(means.sum(), covariance.sum() ** 0.5, StandardNormal()), 0.025
    )
    found = ByScenario(lambda: scenarios).parts(Scenarios.of(scenarios.sum(axis=1)), 0.025)
    np.testing.assert_allclose(found, exact, atol=0.04)
