import numpy as np
import pandas as pd
import pytest
from scipy import special, stats


class Market:
    """Returns with a known law: GARCH(1, 1), with normal or unit-variance Student t shocks."""

    def __init__(self, seed, days, dof=np.inf):
        self.dof = dof
        shocks = self.law(dof).rvs(days + 200, random_state=np.random.default_rng(seed))
        variance, variances = 1.0, []
        for shock in shocks.tolist():
            variances.append(variance)
            variance = 0.02 + (0.10 * shock**2 + 0.88) * variance
        self.sigma = 0.01 * np.sqrt(variances[200:])
        self.realized = self.sigma * shocks[200:]

    @staticmethod
    def law(dof, laws={}):  # noqa: B006 (freezing a scipy law is slow)
        if dof not in laws:
            laws[dof] = stats.norm() if dof == np.inf else stats.t(dof, scale=np.sqrt(1 - 2 / dof))
        return laws[dof]

    def forecasts(self, levels=(0.99,), model="true", scale=1.0, dof=None, static=False):
        """The true forecasts, unless scaled, given another law, or blind to volatility."""
        sigma = np.full_like(self.sigma, self.realized.std()) if static else scale * self.sigma
        return table(self.realized, sigma, dof or self.dof, levels, model)


def table(realized, sigma, dof, levels, model, horizon=1):
    level = np.repeat(levels, len(realized))
    if dof == np.inf:
        var = special.ndtri(levels)
        es = np.exp(-(var**2) / 2) / np.sqrt(2 * np.pi) / (1 - np.array(levels))
    else:
        var = special.stdtrit(dof, levels)
        es = stats.t.pdf(var, dof) * (dof + var**2) / (dof - 1) / (1 - np.array(levels))
        var, es = var * np.sqrt(1 - 2 / dof), es * np.sqrt(1 - 2 / dof)
    dates = np.busday_offset("2000-01-03", np.arange(len(realized))).astype("M8[s]")
    daily = {"date": dates, "realized": realized, "sigma": sigma}
    daily["pit"] = Market.law(dof).cdf(realized / sigma)
    return pd.DataFrame(
        {name: np.tile(values, len(levels)) for name, values in daily.items()}
        | {"model": model, "horizon": horizon, "level": level, "mean": 0.0}
        | {"var": np.outer(var, sigma).ravel(), "es": np.outer(es, sigma).ravel()}
    )


@pytest.fixture(scope="session")
def market():
    return Market


@pytest.fixture(scope="session")
def overlapping():
    """Daily forecasts of the sum of `horizon` normal returns whose volatility is known ahead."""

    def overlapping(seed, days, levels=(0.99,), horizon=10, scale=1.0, model="true"):
        daily = 0.01 * np.exp(0.4 * np.sin(np.arange(days + horizon - 1) / 40))
        returns = daily * np.random.default_rng(seed).standard_normal(len(daily))
        realized, variance = (
            np.convolve(x, np.ones(horizon), "valid") for x in (returns, daily**2)
        )
        return table(realized, scale * np.sqrt(variance), np.inf, levels, model, horizon)

    return overlapping


@pytest.fixture(scope="session")
def placed():
    """A VaR of 2% and an ES of 2.3%, with a loss of 2.2% on these rows and of 1.5% on the rest."""

    def placed(days, rows, level=0.99):
        realized = np.where(np.isin(np.arange(days), list(rows)), -0.022, -0.015)
        daily = {"date": pd.bdate_range("2000-01-03", periods=days), "realized": realized}
        return pd.DataFrame(daily).assign(model="m", horizon=1, level=level, var=0.02, es=0.023)

    return placed
