from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from corrrisk.data.history import History
from corrrisk.marginals.marginal import Marginal
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.garch import garch_variances
from corrrisk.marginals.volatility.mlp import Mlp
from corrrisk.marginals.volatility.recurrent import Answer, Lesson, ljung_box
from corrrisk.marginals.volatility.recurrent_fit import RecurrentFit, SeriesFit
from corrrisk.marginals.volatility.surface import GRID, KNOTS, Box, Surface
from corrrisk.marginals.volatility.svr import Svr
from corrrisk.studies.processes.ar_garch import ArGarch

TRAINING = 1000
LEARNERS = [Svr(), Svr(kernel="linear"), Svr(kernel="polynomial"), Mlp()]


@pytest.fixture(scope="module")
def sample():
    return ArGarch(ar1=0, alpha=0.15).sample(4000, np.random.default_rng(0))


@pytest.fixture(scope="module")
def seen(sample):
    """The first days, and a GARCH fitted to the training days."""
    garch = Marginal(mean="zero").fit(sample.returns[:TRAINING, 0])

    def seen(days):
        returns = sample.returns[:days]
        filtered = garch.filter(returns[:, 0])
        base = Margins(returns, filtered.means[:, None], filtered.sigmas[:, None])
        return History(returns, ("A",)), base

    return seen


@pytest.fixture
def unchecked(monkeypatch):
    """The learner by itself. The base is the true model here, and would often take its place."""
    monkeypatch.setattr(SeriesFit, "check", lambda *_: None)


@pytest.fixture
def outcome(sample, seen, unchecked):
    """On new days: the true chance of breaching the 99% VaR, and the errors of sigma."""
    truth = np.array([sample.law(day, np.ones(1)).sigma for day in range(TRAINING, 4000)])

    def outcome(model):
        fit = model.fit(*seen(TRAINING), None, 0)
        sigmas = np.sqrt(fit.fits[0].filter(sample.returns[:, 0])[TRAINING:-1])
        chance = stats.norm.cdf(stats.norm.ppf(0.01) * sigmas / truth).mean()
        return chance, np.abs(sigmas - truth).mean() / np.abs(truth - truth.mean()).mean()

    return outcome


@pytest.mark.parametrize("model", LEARNERS, ids=lambda model: model.identity())
def test_the_var_is_about_calibrated_and_follows_the_true_one(model, outcome):
    chance, error_over_a_constants = outcome(model)
    assert 0.006 < chance < 0.016
    assert error_over_a_constants < 0.5


def test_uncorrected_it_is_breached_several_times_too_often(outcome):
    assert outcome(Svr(corrected=False))[0] > 0.04


def test_a_linear_table_is_a_garch():
    residuals = np.random.default_rng(0).standard_normal(300)
    table = (0.1 + (GRID * [30, 9]) @ [0.1, 0.8]).reshape(KNOTS, KNOTS)
    expected = garch_variances(0.1, 0.1, 0.1, 0.8, residuals, 1.0)
    assert Surface(Box(30.0, 9.0), table).filter(residuals**2) == pytest.approx(expected)


@pytest.mark.parametrize("model", LEARNERS, ids=lambda model: model.identity())
def test_the_table_is_within_a_percent_of_the_learner_between_its_knots(model):
    random = np.random.default_rng(0)
    points, queries = random.random((300, 2)), random.random((200, 2))
    lesson = Lesson(points, (1 + points @ [1, 2]) * random.chisquare(1, 300), np.ones(300))
    predictions = model.learn(lesson, np.vstack([GRID, queries]), model.tunings()[0], 0).predictions
    surface = Surface(Box(1.0, 1.0), predictions[: len(GRID)].reshape(KNOTS, KNOTS))
    found = surface.following(*queries.T.copy())
    assert found == pytest.approx(predictions[len(GRID) :], rel=0.01)


@given(st.floats(0, 1), st.floats(1, 50))
def test_beyond_the_box_the_variance_grows_with_its_inputs(share, factor):
    surface = Surface(Box(4.0, 2.0), np.random.default_rng(0).uniform(1, 2, (KNOTS, KNOTS)))
    scales = np.array([1.0, factor])
    edge, beyond = surface.following(4 * scales, 2 * share * scales)
    assert beyond == pytest.approx(factor * edge)


def test_a_negative_forecast_is_floored_and_noted(seen):
    surface = Surface(Box(1.0, 1.0), -np.ones((KNOTS, KNOTS)))
    found = RecurrentFit(("A",), {0: SeriesFit(surface, 2.0, {}, True)}, ()).variances(*seen(200))
    assert found.values[-1, 0] == pytest.approx(0.1)
    assert [(note.kind, note.asset) for note in found.notes] == [("repair", "A")]


def test_the_test_of_whiteness_is_that_of_statsmodels():
    errors = np.random.default_rng(0).chisquare(1, 80)
    assert ljung_box(errors) == pytest.approx(acorr_ljungbox(errors, 1)["lb_pvalue"].item())


def test_white_errors_end_the_epochs_at_five(seen, unchecked):
    history, base = seen(200)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (200, 1))
    lone_shock = replace(base, returns=signs * np.where(np.arange(200) == 99, 0.5, 0.07)[:, None])
    fit = Svr(epochs=50, **Svr().candidates()[0]).fit(history, lone_shock, None, 0)
    assert fit.parameters["A"]["epochs"] == 5


@pytest.mark.filterwarnings("error")
def test_a_learner_that_stops_short_gives_a_note_and_no_warning(seen, unchecked, monkeypatch):
    monkeypatch.setattr("corrrisk.marginals.volatility.svr._ITERATIONS_PER_DAY", 1)
    for model in Mlp(iterations=1), Svr(kernel="polynomial", degree=8, cost=1e4):
        notes = model.fit(*seen(200), None, 0).variances(*seen(201)).notes
        assert "the learner did not converge" in [note.reason for note in notes]


def test_a_series_that_cannot_be_learned_keeps_the_base(seen):
    class Broken(Svr):
        def learn(self, lesson, queries, tuning, seed):
            return Answer(np.full(len(queries), np.nan), True)

    history, base = seen(200)
    found = Broken().fit(history, base, None, 0).variances(history, base)
    assert found.values == pytest.approx(base.sigmas**2)
    assert [(note.kind, note.asset) for note in found.notes] == [("fallback", "A")]


class Linear(Svr):
    """Answers with a GARCH whose alpha grows with the cost, and keeps the size of each lesson."""

    lessons: list = []  # noqa: RUF012

    def candidates(self):
        return [{"cost": 0.9}, {"cost": 0.15}, {"cost": 0.0}]

    def learn(self, lesson, queries, tuning, seed):
        self.lessons.append((tuning["cost"], len(lesson.targets) + 1))
        alpha = tuning["cost"]
        return Answer(queries @ [3 * alpha, 0.95 - alpha], True)


def test_validation_learns_from_the_first_days_and_picks_the_truest_candidate(seen, unchecked):
    model = Linear(epochs=1)
    assert model.fit(*seen(TRAINING), None, 0).parameters == {"A": {"epochs": 1, "cost": 0.15}}
    assert model.lessons == [(0.9, 700), (0.15, 700), (0.0, 700), (0.15, TRAINING)]


def test_keys_that_are_set_are_not_chosen(seen, unchecked):
    assert {(each["cost"], each["epsilon"]) for each in Svr(cost=2, epsilon=0).tunings()} == {
        (2, 0)
    }
    assert [each["width"] for each in Svr(cost=2, epsilon=0).tunings()] == [1, 3]
    assert Svr(kernel="linear", cost=2, epsilon=0).tunings() == [{"cost": 2, "epsilon": 0}]
    assert Mlp(penalty=0).tunings() == [{}]
    model = Linear(epochs=1, cost=0.2)
    assert model.fit(*seen(TRAINING), None, 0).parameters["A"]["cost"] == 0.2
    assert model.lessons == [(0.2, TRAINING)]


@pytest.mark.parametrize(
    ("alpha", "reason"), [(1e-9, "does not respond"), (0.95, "fits the window worse")]
)
def test_a_recursion_without_news_or_without_memory_gives_way_to_the_base(seen, alpha, reason):
    found = Linear(cost=alpha).fit(*seen(TRAINING), None, 0).variances(*seen(TRAINING + 1))
    assert np.array_equal(found.values, seen(TRAINING + 1)[1].sigmas ** 2)
    (note,) = found.notes
    assert (note.kind, note.asset, note.used) == ("fallback", "A", "the base volatility")
    assert reason in note.reason


def test_a_learner_that_falls_behind_is_dropped_from_the_next_day_on_also_along_paths():
    """The learner says 1 and the base 4. A return of 2 puts it 0.81 behind, one of 0 0.69 ahead."""
    returns = np.repeat([2.0, 2.0, 0.0], [10, 4, 20])[:, None]
    ones = SeriesFit(Surface(Box(9.0, 9.0), np.ones((KNOTS, KNOTS))), 1.0, {}, True)
    fit = RecurrentFit(("A",), {0: ones}, (), watched_from=10)
    for days in range(10, len(returns)):
        base = Margins(returns[:days], np.zeros((days + 1, 1)), np.full((days + 1, 1), 2.0))
        history, dropped = History(returns[:days], ("A",)), days >= 14
        found, one = fit.variances(history, base), np.ones((1, 1))
        assert [note.kind for note in found.notes] == ["fallback"] * dropped
        assert found.values[-1] == fit.roller(history, base)(one, one, 4 * one) == 1 + 3 * dropped


@pytest.mark.parametrize(
    ("model", "asset", "eve"),
    [
        (Svr(), "WMT", "2008-03-25"),
        (Svr(), "UNH", "2008-03-25"),
        (Svr(), "JPM", "2007-06-29"),
        (Mlp(), "BAC", "2008-03-25"),
        (Mlp(), "KO", "2019-10-24"),
    ],
)
def test_a_fit_made_before_a_crisis_is_breached_hardly_more_than_its_garch(
    dow_returns, model, asset, eve
):
    """With fixed settings and no fallback, each has about three to five times the breaches."""
    window = 500
    first = dow_returns.index.get_loc(eve) + 1 - window
    returns = dow_returns[[asset]].to_numpy()[first : first + window + 250]
    garch = Marginal().fit(returns[:window, 0]).filter(returns[:, 0])

    def seen(days):
        known = garch.means[: days + 1, None], garch.sigmas[: days + 1, None]
        return History(returns[:days], (asset,)), Margins(returns[:days], *known)

    fit, days = model.fit(*seen(window), None, 0), range(window, len(returns))
    sigmas = np.sqrt([fit.variances(*seen(day)).values[-1, 0] for day in days])
    losses = (garch.means[:-1] - returns[:, 0])[window:] / stats.norm.ppf(0.99)
    assert (losses > sigmas).sum() <= (losses > garch.sigmas[window:-1]).sum() + 2
