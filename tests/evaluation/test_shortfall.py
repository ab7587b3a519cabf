from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from corrrisk.evaluation import shortfall
from corrrisk.evaluation.simulator import Excesses, Simulator, excess_law
from corrrisk.evaluation.track import split


@pytest.mark.parametrize("dof", [4, 8, np.inf])
def test_the_tail_shape_gives_excesses_the_models_variance(market, dof):
    (track,) = split(market(0, 10, dof).forecasts((0.975,)))
    law = market.law(dof)
    var = law.ppf(0.975)
    mean, square = (law.expect(lambda x, n=n: (x - var) ** n, lb=var) / 0.025 for n in (1, 2))
    assert shortfall.tail_shape(track) == pytest.approx(
        0.5 - 0.5 / (square / mean**2 - 1), abs=0.015
    )


def test_the_five_percent_point_of_z2_is_the_known_one(market):
    """Acerbi and Székely give -0.70 for a normal law over 250 days at 97.5%."""
    (track,) = split(market(0, 250).forecasts((0.975,)))
    law = excess_law(Simulator(0, 50_000), 250, 0.025, shortfall.tail_shape(track))
    _, z2 = shortfall.acerbi_szekely_draws(track, law)
    assert np.quantile(z2, 0.05) == pytest.approx(-0.70, abs=0.02)


@pytest.mark.parametrize("shape", [-1.0, -0.1, 0.0, 0.1, 0.25, 0.5])
@pytest.mark.parametrize("count", [2, 5, 40])
def test_capped_depths_are_no_larger_than_exponentials_whatever_the_tail(shape, count):
    depths = stats.genpareto.rvs(shape, scale=1 - shape, size=(20_000, count), random_state=0)
    chances = stats.gamma.sf(np.minimum(depths, shortfall.DEPTH_CAP).sum(axis=1), count)
    for size in (0.002, 0.05):
        assert np.sum(chances <= size) <= stats.binom.ppf(0.9999, 20_000, size)


def test_the_two_nolde_ziegel_statistics_agree_when_the_forecast_is_constant(market):
    (track,) = split(market(0, 500).forecasts((0.95,), static=True))
    depths = shortfall.depths(track)
    sums = Excesses(*np.array([[len(depths)], [depths.sum()], [depths @ depths]]))
    moments = np.array([0.05 - track.breaches, np.maximum(-track.realized - track.var, 0) / 0.05])
    moments[1] -= track.es - track.var
    expected = moments.sum(axis=1) @ np.linalg.solve(moments @ moments.T, moments.sum(axis=1))
    assert shortfall.nolde_ziegel(track).statistic == pytest.approx(expected)
    assert shortfall.nolde_ziegel_scaled(sums, 500, 0.05) == pytest.approx([expected])


def test_an_es_that_is_not_above_var_counts_as_the_deepest_breach(market):
    (track,) = split(market(0, 500).forecasts((0.95,)))
    assert shortfall.depth_test(replace(track, es=track.var))[0] == shortfall.DEPTH_CAP


def test_the_bootstrap_is_the_t_test_for_many_normal_residuals():
    residuals = np.random.default_rng(0).normal(-0.1, 1, 200)
    expected = stats.ttest_1samp(residuals, 0, alternative="less")
    statistic, chance = shortfall.mcneil_frey(residuals, Simulator(0, 9999))
    assert statistic == pytest.approx(expected.statistic)
    assert chance == pytest.approx(expected.pvalue, abs=0.015)
