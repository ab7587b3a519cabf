import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from corrrisk.marginals.marginal import Marginal
from corrrisk.marginals.volatility.local_exponential import LocalExponential
from corrrisk.marginals.volatility.local_exponential_critical import critical_values
from corrrisk.marginals.volatility.local_exponential_smoother import aggregate

MODEL = LocalExponential()
CRITICAL = critical_values(MODEL.ladder, 1.0)


def variances(residuals, model=MODEL):
    return model.variances(np.zeros(1), residuals, 1.0)


def divergence(first, second):
    return (first / second - 1 - np.log(first / second)) / 2


def test_the_averages_are_the_papers():
    """Section 3: decays from 0.600 to 0.982, and M = 259 for the last."""
    assert MODEL.ladder.decays[[0, -1]].round(3).tolist() == [0.6, 0.982]
    assert MODEL.ladder.lengths[-1] == 259 + 1


def test_it_is_a_plain_loop():
    residuals = np.random.default_rng(0).standard_t(4, 320) * np.repeat([1, 4, 0.5, 1], 80)
    moment = 2**0.25 * math.gamma(0.75) / math.sqrt(math.pi)
    powers, expected = np.append(np.full(300, moment), np.abs(residuals) ** 0.5), []
    for day in range(300, len(powers) + 1):
        for k in range(15):
            weights = (1 - 0.4 / 1.25**k) ** np.arange(300)
            weights = weights[weights > 0.01]
            weak = weights @ powers[:day][::-1][: len(weights)] / weights.sum()
            if k == 0:
                estimate = weak
                continue
            statistic = weights.sum() * divergence(weak, estimate) / CRITICAL[k - 1]
            if (gamma := 1 - max(statistic - 1 / 6, 0)) <= 0:
                break
            estimate = 1 / (gamma / weak + (1 - gamma) / estimate)
        expected.append((estimate / moment) ** 4)
    np.testing.assert_allclose(variances(residuals), expected, rtol=1e-9)


def test_critical_values_just_spend_their_budget_on_fresh_noise():
    ladder = MODEL.ladder
    weak = ladder.averages(np.random.default_rng(1).standard_normal(400_000) ** 2)[300::10]

    def risk(longest, estimates):
        return np.sqrt(
            np.abs(ladder.sizes[longest] * divergence(weak[:, longest], estimates))
        ).mean()

    budget = risk(14, 1.0)
    # Twice the statistic is about chi-square, halved by the exponential weights: E|N(0, 1/4)|.
    assert budget == pytest.approx(0.5 * math.sqrt(2 / math.pi), rel=0.05)
    for spent in (1, 4, 9, 14):
        critical = np.append(CRITICAL[:spent], np.full(14 - spent, np.inf))
        risks = [risk(k, aggregate(weak, ladder.sizes[: k + 1], critical)) for k in range(1, 15)]
        assert max(risks) == pytest.approx(budget * spent / 14, rel=0.25 if spent == 1 else 0.1)


def test_it_follows_a_jump_sooner_than_its_longest_average_and_is_calmer_than_its_shortest():
    noise = np.random.default_rng(0).standard_normal((200, 320)) * np.repeat([1, 5], [300, 20])
    found = np.log([variances(path) for path in noise])
    powers = np.abs(noise) ** 0.5 / MODEL.normal_moment
    weak = 4 * np.log([MODEL.ladder.averages(path) for path in powers])
    assert found[:, 300].std() < weak[:, 300, 0].std() / 2
    ours, longest = (
        np.abs(each[:, 305:] - np.log(25)).mean(axis=0) for each in (found, weak[..., -1])
    )
    assert (ours < longest).all()


@pytest.mark.parametrize("distribution", ["normal", "t"])
@pytest.mark.parametrize("dof", [6, 1000])
def test_the_constant_makes_up_for_the_tails(distribution, dof):
    returns = 0.02 * math.sqrt(1 - 2 / dof) * np.random.default_rng(0).standard_t(dof, 20_000)
    fit = Marginal(mean="zero", volatility=MODEL, distribution=distribution).fit(returns)
    tolerance = 1e-5 if distribution == "normal" else 0.05
    assert np.mean(fit.standardized**2) == pytest.approx(1, abs=tolerance)
    # Precisions are unbiased, so the typical variance is too high by the smoother's noise.
    assert np.mean(0.02**2 / fit.filter(returns).sigmas ** 2) == pytest.approx(1, abs=0.05)
    assert fit.parameters["power_moment"] < np.mean(np.abs(returns / 0.02) ** 0.5)


@given(st.integers(0, 99), st.floats(0.05, 0.5))
def test_a_days_variance_ignores_that_day_and_later_ones(day, power):
    model, residuals = LocalExponential(power=power), np.random.default_rng(day).normal(size=100)
    before, after = variances(residuals[:day], model), variances(residuals, model)
    np.testing.assert_array_equal(before, after[: day + 1])


@pytest.mark.parametrize("days", [4, 400])
def test_unchanged_prices_after_the_first_are_no_news(days):
    before, after = np.random.default_rng(0).normal(size=(2, 50))
    found = variances(np.concatenate([before, np.zeros(days), after]))
    one_zero = variances(np.concatenate([before, [0.0], after]))
    assert (found[51 : 51 + days] == one_zero[51]).all()
    np.testing.assert_array_equal(found[-50:], one_zero[-50:])


def test_the_variance_is_held_along_a_path():
    returns = np.random.default_rng(0).normal(size=100)
    fit = Marginal(volatility=MODEL).fit(returns)
    filtered = fit.filter(returns)
    _, sigmas = fit.roller(returns, filtered, 5)(np.array([[9.0, 0.0]]))
    np.testing.assert_allclose(sigmas, filtered.sigmas[-1])


def test_what_cannot_work_is_refused():
    with pytest.raises(ValidationError, match="write mean: sample or zero"):
        Marginal(mean="ar1", volatility=MODEL)
    with pytest.raises(ValidationError, match="lower scales"):
        LocalExponential(scales=50)
