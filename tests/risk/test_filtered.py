import tracemalloc

import numpy as np
import pytest

from corrrisk.data.history import History
from corrrisk.dependence import moving_window
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.constant import Constant
from corrrisk.dependence.dcc import Dcc, DccFit
from corrrisk.dependence.dcc_likelihood import DccParameters
from corrrisk.dependence.ewma import EwmaCorrelation
from corrrisk.dependence.moving_window import MovingWindow
from corrrisk.dependence.two_speed import TwoSpeed
from corrrisk.marginals.margins import Margins
from corrrisk.risk.filtered import decorrelated
from corrrisk.risk.outlook import Correlations, Joint, Outlook


def evidence(days, assets):
    random = np.random.default_rng(0)
    z = 0.8 * random.normal(size=(days, assets)) + 0.6 * random.normal(size=(days, 1))
    margins = Margins(z, np.zeros((days + 1, assets)), np.ones((days + 1, assets)))
    return Evidence(History(z, tuple(map(str, range(assets)))), margins)


def outlook(model, given, window):
    fit, returns = model.fit(given, None, 0), given.history.returns
    correlations = Correlations(fit.forecast(given).matrix, fit, given)
    return Outlook(
        returns[-window:], np.ones(returns.shape[1]), 0, Joint(given.margins, correlations)
    )


def plain_shocks(path, z):
    average, z = np.corrcoef(z.T), z[-len(path) :]
    for shrinkage in (0, 0.1, 0.25, 0.5, 1):
        blended = (1 - shrinkage) * path + shrinkage * average + 1e-6 * np.eye(len(average))
        values, axes = np.linalg.eigh(blended)
        shocks = np.einsum("dij,dj->di", axes, np.einsum("dij,di->dj", axes, z) / values**0.5)
        if np.mean(shocks**2) <= 1.5 * np.mean(z**2):
            break
    return shocks - shocks.mean(axis=0), shrinkage


@pytest.mark.parametrize(
    ("model", "shrunk"),
    [
        (Constant(), False),
        (Dcc(a=0.005, b=0.97), False),
        (TwoSpeed(), False),
        (EwmaCorrelation(), True),
        (MovingWindow(lookback=20), True),
    ],
    ids=lambda value: getattr(value, "type", ""),
)
def test_shocks_from_pieces_equal_those_from_the_whole_path(model, shrunk):
    given = evidence(300, 44)
    day = outlook(model, given, window=220)
    shocks, notes = decorrelated(day)
    expected, shrinkage = plain_shocks(day.correlations.path[-220:], given.history.returns[-220:])
    np.testing.assert_allclose(shocks, expected, atol=1e-7)
    assert bool(shrinkage) == shrunk
    assert [f"by {shrinkage:.0%} " in note.used for note in notes] == [True] * shrunk


def test_the_asymmetric_recursion_goes_on_from_piece_to_piece():
    given = evidence(150, 44)
    z = given.history.returns
    target, negative = np.cov(z.T), np.cov(np.minimum(z, 0).T)
    a, b, g = 0.01, 0.9, 0.02
    fit, intercept = (
        DccFit(DccParameters(a, b, g), target, negative, ()),
        (1 - a - b) * target - g * negative,
    )
    matrix, expected = intercept + b * target, []
    for row, fall in zip(z, np.minimum(z, 0), strict=True):
        scaled = row / np.sqrt(np.diag(matrix))
        expected.append(scaled @ matrix @ scaled)
        matrix = intercept + a * np.outer(row, row) + g * np.outer(fall, fall) + b * matrix
    assert len(list(fit.pieces(given))) > 1
    np.testing.assert_allclose(fit.variances(given, z), expected, rtol=1e-11)


@pytest.mark.parametrize("proxy", ["pearson", "spearman", "kendall"])
def test_moving_windows_are_the_same_without_their_table(proxy, monkeypatch):
    given = evidence(90, 5)
    fit = MovingWindow(proxy=proxy, lookback=12).fit(given, None, 0)
    expected = fit.path(given)
    monkeypatch.setattr(moving_window, "_LARGEST_TABLE", 0)
    np.testing.assert_array_equal(fit.path(evidence(90, 5)), expected)


def test_the_days_matrices_are_never_held_together():
    model = Dcc(a=0.001, b=0.9)
    decorrelated(outlook(model, evidence(50, 3), 50))  # Compiles.
    day = outlook(model, evidence(600, 80), 600)
    tracemalloc.start()
    decorrelated(day)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600 * 80 * 80 * 8 / 4
