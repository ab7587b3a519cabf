"""A method's distribution of all the assets' returns on the next day, for choosing weights.

It is exact where it can be: an elliptical distribution, or every day of the window once. What has
to be simulated is a continuous function of the forecast and of the common draws.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from corrrisk.dependence.copulas.frailties import log_gamma_curve
from corrrisk.dependence.copulas.scores import residual_curves
from corrrisk.dependence.copulas.student import Gaussian
from corrrisk.errors import Note
from corrrisk.marginals.laws.normal import StandardNormal
from corrrisk.marginals.laws.student import UnitStudent
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.attribution import ByScenario
from corrrisk.risk.base import Method
from corrrisk.risk.closed_form import NormalMethod, StudentMethod
from corrrisk.risk.common_draws import CommonDraws
from corrrisk.risk.fft import Fft
from corrrisk.risk.filtered import FilteredHistorical
from corrrisk.risk.filtered_portfolio import FilteredPortfolio
from corrrisk.risk.kernel_quantile import KernelQuantile, portfolio_sigmas
from corrrisk.risk.laws import StandardLaw
from corrrisk.risk.monte_carlo import MonteCarlo
from corrrisk.risk.outlook import Outlook

_ROWS_PER_DAY = 4
"""Days of unequal probability are repeated in proportion, at least this often on average."""
_RIDGE = 1e-10


@dataclass(frozen=True, eq=False)
class Elliptical:
    """Every portfolio's return is its mean, plus its standard deviation times `standard`."""

    means: Floats
    """(assets,)."""
    covariance: Floats
    standard: StandardLaw


def standard_law(method: Method) -> StandardLaw | None:
    """That of a fitted method under which the assets' returns are elliptical."""
    if isinstance(method, StudentMethod) and method.dof:
        return UnitStudent(method.dof)
    return StandardNormal() if isinstance(method, NormalMethod) else None


def simulates(method: Method, simple_returns: bool) -> bool:
    """Whether its weights come from random draws."""
    exact = simple_returns and isinstance(method, NormalMethod | StudentMethod)
    return not (exact or method.resamples_window)


def asset_covariance(outlook: Outlook) -> Floats:
    scaled = outlook.to_assets(np.diag(outlook.margins.sigmas[-1]))
    return np.asarray(scaled.T @ outlook.correlations.matrix @ scaled)


def asset_surprises(
    method: Method, outlook: Outlook, draws: CommonDraws
) -> tuple[Floats, tuple[Note, ...]]:
    """Equally likely returns less their forecast means, (scenarios, assets), of a fitted method."""
    match method:
        case FilteredHistorical():
            return _filtered_days(outlook)
        case KernelQuantile():
            return _weighted_days(method, outlook, draws.count)
        case FilteredPortfolio():
            return _with_own_shocks(method, outlook, draws)
        case MonteCarlo() | Fft():
            return _scaled(outlook, _through_copula(outlook, draws)), ()
        case StudentMethod(dof=float(dof)):
            squares = np.exp(log_gamma_curve(dof / 2)(draws.mixing(1)[0]))
            residuals = _gaussian(outlook, draws) * np.sqrt((dof - 2) / (dof * squares))
            return _scaled(outlook, residuals), ()
        case NormalMethod():
            return _scaled(outlook, _gaussian(outlook, draws)), ()
    raise TypeError(f"{type(method).__name__} has no rule for the assets' returns")


def _scaled(outlook: Outlook, residuals: Floats) -> Floats:
    """From the series' standardised residuals: (series, scenarios)."""
    return outlook.to_assets(outlook.margins.sigmas[-1] * residuals.T)


def _gaussian(outlook: Outlook, draws: CommonDraws) -> Floats:
    """Standard normal draws with the forecast correlations: (series, scenarios)."""
    normals, matrix = draws.normals, outlook.correlations.matrix
    if outlook.joint and outlook.joint.loadings is not None:
        # A refit may swap factors or flip their signs. The rotation nearest to the loadings
        # does the same to their draws, so the assets' scenarios stay as they were.
        scaled = outlook.margins.sigmas[-1][:, None] * outlook.joint.loadings
        left, _, right = np.linalg.svd(scaled, full_matrices=False)
        normals = left @ right @ normals
    return np.asarray(np.linalg.cholesky(matrix + _RIDGE * np.eye(len(matrix))) @ normals)


def _through_copula(outlook: Outlook, draws: CommonDraws) -> Floats:
    copula = outlook.copula.copula if outlook.copula else Gaussian()
    normals = _gaussian(outlook, draws) if copula.elliptical else draws.normals
    scores = copula.scores(normals, draws.mixing(copula.mixers), draws.rejection)
    return residual_curves(outlook.margins.laws)(scores)


def _filtered_days(outlook: Outlook) -> tuple[Floats, tuple[Note, ...]]:
    """The very scenarios of the one-day VaR. An allocation's outlook holds every asset."""
    forecast = FilteredHistorical().forecast(outlook)
    assert isinstance(forecast.attribution, ByScenario)
    return (forecast.attribution.scenarios() - outlook.means) / outlook.weights, forecast.notes


def _weighted_days(
    method: KernelQuantile, outlook: Outlook, count: int
) -> tuple[Floats, tuple[Note, ...]]:
    (days, notes), (sigmas, more) = _filtered_days(outlook), portfolio_sigmas(outlook)
    chances = method._weights(outlook, sigmas)
    repeats = np.rint(chances * max(count, _ROWS_PER_DAY * len(chances))).astype(np.int64)
    return np.repeat(days[-len(chances) :], repeats, axis=0), notes + more


def _with_own_shocks(
    method: FilteredPortfolio, outlook: Outlook, draws: CommonDraws
) -> tuple[Floats, tuple[Note, ...]]:
    """Normal returns, moved along their betas until the portfolio has its own distribution."""
    forecast, normal = method.forecast(outlook), _scaled(outlook, _gaussian(outlook, draws))
    covariances = asset_covariance(outlook) @ outlook.weights
    if not (variance := covariances @ outlook.weights) > 0:
        return normal, forecast.notes
    whole = normal @ outlook.weights
    own = forecast.law.quantile(special.ndtr(whole / np.sqrt(variance))) - outlook.mean
    return normal + np.outer(own - whole, covariances / variance), forecast.notes
