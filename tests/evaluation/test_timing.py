import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from corrrisk.evaluation import coverage, timing
from corrrisk.evaluation.simulator import Simulator, p_value, timing_laws
from corrrisk.evaluation.timing import Hits

SEEDS = st.integers(0, 10**6)
RATES = st.sampled_from([0.05, 0.3])


def sample(seed, series=3, days=40, rate=0.3):
    breaches = np.random.default_rng(seed).random((series, days)) < rate
    return breaches, Hits(series, days, *np.nonzero(breaches))


@given(SEEDS, RATES)
def test_many_series_at_once_give_each_series_own_statistics(seed, rate):
    breaches, hits = sample(seed, days=round(15 / rate), rate=rate)
    markov = [coverage.conditional_coverage(row, 0.9).statistic for row in breaches]
    assert timing.markov_statistics(hits, 0.1)[1] == pytest.approx(markov)
    boxes = [acorr_ljungbox(row * 1.0, [5])["lb_stat"].item() for row in breaches]
    assert timing.ljung_box(hits) == pytest.approx(boxes)


@given(SEEDS)
def test_du_escanciano_matches_the_formulas_on_the_full_series(seed):
    pit, rate = np.random.default_rng(seed).random(60), 0.3
    centred = np.maximum(rate - pit, 0) / rate - rate / 2
    covariances = np.array([(centred[lag:] * centred[: 60 - lag]).mean() for lag in range(6)])
    expected = [
        centred.mean() * np.sqrt(60 / (rate * (1 / 3 - rate / 4))),
        60 * ((covariances[1:] / covariances[0]) ** 2).sum(),
    ]
    found = timing.du_escanciano(Hits.observed(pit < rate), 1 - pit[pit < rate] / rate, rate)
    assert np.ravel(found) == pytest.approx(expected)


@pytest.mark.parametrize("rate", [0.1, 0.6])
def test_the_duration_test_is_scipys_censored_weibull_fit(rate):
    breaches, hits = sample(0, days=80, rate=rate)
    for row, shape, ratio in zip(breaches, *timing.weibull_durations(hits), strict=True):
        days = np.flatnonzero(row)
        waits = np.diff(days)
        ends = [days[0] + 1] * (not row[0]) + [79 - days[-1]] * (not row[-1])
        free = stats.weibull_min.fit(stats.CensoredData(waits, right=ends), floc=0)
        laws = stats.weibull_min(*free), stats.expon(scale=(waits.sum() + sum(ends)) / len(waits))
        best, exponential = (law.logpdf(waits).sum() + law.logsf(ends).sum() for law in laws)
        assert (shape, ratio) == pytest.approx((free[0], 2 * (best - exponential)), rel=1e-3)


def test_simulated_p_values_match_an_enumeration_of_every_series():
    days, rate = 12, 0.2
    breaches = (np.arange(2**days)[:, None] >> np.arange(days)) % 2 == 1
    chance = np.where(breaches, rate, 1 - rate).prod(axis=1)
    statistics = np.array([coverage.conditional_coverage(row, 0.8).statistic for row in breaches])
    draws = timing_laws(Simulator(0, 20_000), days, rate).conditional
    for observed in statistics[[0, 3, 7, 21]]:
        expected = chance[statistics >= observed - 1e-9].sum()
        error = np.sqrt(expected * (1 - expected) / len(draws))
        assert p_value(observed, draws) == pytest.approx(expected, abs=4 * error)
