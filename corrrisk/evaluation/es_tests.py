"""The tests of expected shortfall, as summary columns. Rows must not overlap."""

import numpy as np

from corrrisk.evaluation import shortfall, timing
from corrrisk.evaluation.finding import Finding
from corrrisk.evaluation.simulator import Excesses, Simulator, excess_law, p_value, timing_laws
from corrrisk.evaluation.track import Track
from corrrisk.evaluation.var_tests import pit_obstacle
from corrrisk.numerics.arrays import Floats

_FEWEST_RESIDUALS = 5
"""Fewer have too few resamples for a bootstrap."""
_NO_ES = "ES tests: ES is missing"
_NO_BREACH = "ES tests but Z2: no breach"
_ROUNDING = 1e-9


def breach_obstacle(track: Track) -> str:
    """Why the tests of the losses beyond VaR cannot run; empty if they can."""
    if not track.has_es:
        return _NO_ES
    return "" if track.count else _NO_BREACH


def _residuals(track: Track) -> Floats:
    residuals = shortfall.exceedance_residuals(track.realized, track.var, track.es)
    return residuals / track.sigma[track.breaches] if track.has_sigma else residuals


def _law(track: Track, simulator: Simulator) -> Excesses:
    return excess_law(simulator, track.days, track.rate, shortfall.tail_shape(track))


def _depth(track: Track, _: Simulator) -> Finding:
    if len(shortfall.depths(track)) < 2:
        return Finding(note=breach_obstacle(track) or "ES depth: one breach only")
    depth, chance = shortfall.depth_test(track)
    return Finding({"es_depth": depth, "es_depth_p": chance})


def _mcneil_frey(track: Track, simulator: Simulator) -> Finding:
    if obstacle := breach_obstacle(track):
        return Finding(note=obstacle)
    residuals = _residuals(track)
    if track.count < _FEWEST_RESIDUALS or residuals.std() <= _ROUNDING * np.abs(residuals).max():
        return Finding(note=f"McNeil-Frey: needs {_FEWEST_RESIDUALS} breaches of varying size")
    statistic, chance = shortfall.mcneil_frey(residuals, simulator)
    return Finding({"mcneil_frey_stat": statistic, "mcneil_frey_p": chance})


def _acerbi_szekely(track: Track, simulator: Simulator, number: int) -> Finding:
    if not track.has_es:
        return Finding(note=_NO_ES)
    if not ((track.es > 0) & (track.es >= track.var)).all():
        return Finding(note="Acerbi-Székely: ES must be positive and at least VaR")
    statistic = shortfall.acerbi_szekely(track)[number - 1]
    if np.isnan(statistic):
        return Finding(note=_NO_BREACH)
    draws = shortfall.acerbi_szekely_draws(track, _law(track, simulator))[number - 1]
    name = f"acerbi_z{number}"
    return Finding({name: statistic, f"{name}_p": p_value(-statistic, -draws)})


def _z1(track: Track, simulator: Simulator) -> Finding:
    return _acerbi_szekely(track, simulator, 1)


def _z2(track: Track, simulator: Simulator) -> Finding:
    return _acerbi_szekely(track, simulator, 2)


def _du_escanciano(track: Track, simulator: Simulator, conditional: bool) -> Finding:
    if obstacle := pit_obstacle(track):
        return Finding(note=obstacle)
    in_tail = track.pit < track.rate
    depths = 1 - track.pit[in_tail] / track.rate
    statistics = timing.du_escanciano(timing.Hits.observed(in_tail), depths, track.rate)
    (statistic,) = statistics[conditional]
    if np.isnan(statistic):
        return Finding(note="conditional Du-Escanciano: no day in the tail")
    laws = timing_laws(simulator, track.days, track.rate)
    draws = laws.du_escanciano_conditional if conditional else np.abs(laws.du_escanciano)
    name = "du_escanciano_conditional" if conditional else "du_escanciano"
    return Finding({f"{name}_stat": statistic, f"{name}_p": p_value(abs(statistic), draws)})


def _du_escanciano_mean(track: Track, simulator: Simulator) -> Finding:
    return _du_escanciano(track, simulator, conditional=False)


def _du_escanciano_lags(track: Track, simulator: Simulator) -> Finding:
    return _du_escanciano(track, simulator, conditional=True)


def _nolde_ziegel(track: Track, _: Simulator) -> Finding:
    if obstacle := breach_obstacle(track):
        return Finding(note=obstacle)
    if (result := shortfall.nolde_ziegel(track)) is None:
        return Finding(note="Nolde-Ziegel: its two moments repeat each other")
    return Finding({"nolde_ziegel_stat": result.statistic, "nolde_ziegel_p": result.p_value})


def _nolde_ziegel_exact(track: Track, simulator: Simulator) -> Finding:
    if obstacle := breach_obstacle(track):
        return Finding(note=obstacle)
    depths = shortfall.depths(track)
    if np.isinf(depths).any():
        return Finding(note="exact Nolde-Ziegel: ES is not above VaR on the day of a breach")
    observed = Excesses(*np.array([[track.count], [depths.sum()], [depths @ depths]]))
    (statistic,) = shortfall.nolde_ziegel_scaled(observed, track.days, track.rate)
    if np.isnan(statistic):
        return Finding(note="Nolde-Ziegel: its two moments repeat each other")
    draws = shortfall.nolde_ziegel_scaled(_law(track, simulator), track.days, track.rate)
    return Finding({"nolde_ziegel_exact_p": p_value(statistic, draws)})


def _nolde_ziegel_general(track: Track, _: Simulator) -> Finding:
    if obstacle := breach_obstacle(track):
        return Finding(note=obstacle)
    if not track.has_sigma:
        return Finding(note="general Nolde-Ziegel: sigma is missing or not positive")
    if not (residuals := _residuals(track)).any():
        return Finding(note="general Nolde-Ziegel: every loss beyond VaR equals ES")
    return Finding({"nolde_ziegel_general_p": shortfall.nolde_ziegel_general(residuals).p_value})


ES_TESTS = (
    *(_depth, _mcneil_frey, _z1, _z2, _du_escanciano_mean, _du_escanciano_lags),
    *(_nolde_ziegel, _nolde_ziegel_exact, _nolde_ziegel_general),
)
