import numpy as np
import pytest
from scipy import stats

from corrrisk.backtest.choice import NO_RATIO, UNSMOOTHED, optimise, optimise_draws
from corrrisk.errors import FitError
from corrrisk.risk import kernel_programme
from corrrisk.spec.allocation import AllocationSettings
from tests.risk.test_optimisers import within


def skewed_pair(seed, count=400):
    """The second asset's tail is the worse, for a like variance."""
    random = np.random.default_rng(seed)
    draws = np.column_stack([random.normal(size=count), 1 - random.exponential(size=count)])
    return 0.01 * (draws - draws.mean(axis=0)) + [0.0005, 0.0008]


def choose(draws, objective):
    bounds = within(0, 1, draws.shape[1])
    return optimise_draws(draws, AllocationSettings(objective=objective), bounds)


@pytest.mark.parametrize("seed", range(3))
def test_the_weights_are_the_best_on_a_grid_for_draws_blurred_by_brute_force(seed):
    draws, shares = skewed_pair(seed), np.linspace(0.3, 0.8, 101)
    noise, width = stats.norm.ppf((np.arange(200) + 0.5) / 200), 1.06 / len(draws) ** 0.2
    means, cvars = np.empty((2, len(shares)))
    for index, share in enumerate(shares):
        outcomes = draws @ [share, 1 - share]
        means[index] = mean = outcomes.mean()
        shrunk = mean + np.sqrt(1 - width**2) * (outcomes - mean)
        blurred = np.sort(np.add.outer(shrunk, width * outcomes.std() * noise), axis=None)
        cvars[index] = -blurred[: len(blurred) // 20].mean()
    for objective, losses in {"cvar": cvars, "starr": -means / cvars}.items():
        weights, notes = choose(draws, objective)
        assert notes == () and weights[0] == pytest.approx(shares[losses.argmin()], abs=0.005)


def test_cash_that_earns_is_held_alone():
    draws = np.column_stack([skewed_pair(0), np.full(400, 1e-4)])
    for objective, used in {"cvar": [], "starr": [NO_RATIO]}.items():
        weights, notes = choose(draws, objective)
        assert weights == pytest.approx([0, 0, 1]) and [note.used for note in notes] == used


def test_if_smoothing_fails_the_linear_programmes_weights_stand_and_it_is_recorded(monkeypatch):
    def fail(*_):
        raise FitError("no luck")

    monkeypatch.setattr(kernel_programme, "descend", fail)
    weights, (note,) = choose(skewed_pair(0), "cvar")
    assert note.used == UNSMOOTHED
    assert np.array_equal(
        weights, optimise(skewed_pair(0), AllocationSettings(), within(0, 1, 2))[0]
    )
