"""A day of t-copula VaR with skew-t margins, against the same steps with scipy.stats."""

import tracemalloc
from time import process_time

import numpy as np
from scipy import optimize, stats
from threadpoolctl import threadpool_limits

from corrrisk.dependence.copulas.elliptical import StudentCopula
from corrrisk.marginals.marginal import Marginal
from corrrisk.marginals.margins import Margins
from corrrisk.risk.laws import expected_shortfall, value_at_risk
from corrrisk.risk.monte_carlo import MonteCarlo
from corrrisk.risk.outlook import Correlations, Joint, Outlook

FIRST, WINDOW, DAYS, PEER_DAYS, SCENARIOS = 3000, 1000, 50, 5, 10_000
LEVELS = np.array([0.95, 0.99])


def one_day(returns):
    """Seconds a day to estimate the dof, simulate, and read VaR and ES. Margins are given."""
    days = list(_days(returns))
    with threadpool_limits(1):
        _ours(days[:2], SCENARIOS)
        start = process_time()
        ours = _ours(days, SCENARIOS)
        middle = process_time()
        theirs = [_scipy(*day) for day in days[-PEER_DAYS:]]
        end = process_time()
        peaks = [_peak_mebibytes(days * repeats) for repeats in (2, 20)]
    assert np.allclose(np.mean(ours[-PEER_DAYS:], axis=0), np.mean(theirs, axis=0), rtol=0.06)
    print("Peak of 20,000 scenarios a day: {:.1f} MiB in 100 days, {:.1f} in 1,000".format(*peaks))
    return (middle - start) / DAYS, (end - middle) / PEER_DAYS


def _days(returns):
    marginal, fits = Marginal(distribution="skew_t"), [None] * returns.shape[1]
    for first in range(FIRST, FIRST + DAYS):
        window = returns[first : first + WINDOW]
        series = np.ascontiguousarray(window.T)
        fits = [marginal.fit(each, fit) for each, fit in zip(series, fits, strict=True)]
        filtered = [fit.filter(each) for each, fit in zip(series, fits, strict=True)]
        means, sigmas = np.array([(each.means, each.sigmas) for each in filtered]).transpose(
            1, 2, 0
        )
        margins = Margins(window, means, sigmas, tuple(fit.law for fit in fits))
        yield margins, np.corrcoef(margins.standardized.T)


def _ours(days, scenarios):
    fit, figures = None, []
    for seed, (margins, matrix) in enumerate(days):
        fit = StudentCopula().fit(margins, matrix, fit)
        joint = Joint(margins, Correlations(matrix, None, None), copula=fit)
        outlook = Outlook(margins.returns, np.full(len(matrix), 1 / len(matrix)), seed, joint)
        forecast = MonteCarlo(scenarios=scenarios).forecast(outlook)
        forecast.var_error(LEVELS)
        figures.append(
            [value_at_risk(forecast.law, LEVELS), expected_shortfall(forecast.law, LEVELS)]
        )
    return figures


def _peak_mebibytes(days):
    tracemalloc.start()
    _ours(days, 2 * SCENARIOS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def _scipy(margins, matrix):
    ranks = stats.rankdata(margins.standardized, axis=0) / (WINDOW + 1)

    def loss(inverse):
        latent = stats.t.ppf(ranks, 1 / inverse)
        joint = stats.multivariate_t.logpdf(latent, shape=matrix, df=1 / inverse)
        return stats.t.logpdf(latent, 1 / inverse).sum() - joint.sum()

    dof = 1 / optimize.minimize_scalar(loss, bounds=(1 / 200, 1 / 2), options={"xatol": 1e-4}).x
    latent = stats.multivariate_t.rvs(shape=matrix, df=dof, size=SCENARIOS, random_state=0)
    uniforms = zip(margins.laws, stats.t.cdf(latent, dof).T, strict=True)
    z = np.array([_skew_t_quantile(law.dof, law.skew, row) for law, row in uniforms])
    outcomes = (margins.means[-1] + margins.sigmas[-1] * z.T).mean(axis=1)
    edges = np.quantile(outcomes, 1 - LEVELS)
    return [-edges, [-outcomes[outcomes <= edge].mean() for edge in edges]]


def _skew_t_quantile(dof, skew, probability):
    mass = 1 / (1 + skew**2)
    left = probability < mass
    t = stats.t.ppf(np.where(left, probability / mass, (1 - probability) / (1 - mass)) / 2, dof)
    mean = 2 * stats.t.pdf(0, dof) * dof / (dof - 1) * (skew - 1 / skew)
    deviation = np.sqrt((skew**2 + skew**-2 - 1) * dof / (dof - 2) - mean**2)
    return (np.where(left, t / skew, -t * skew) - mean) / deviation
