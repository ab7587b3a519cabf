import numpy as np
import pytest
from pydantic import ValidationError

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.moving_window import MovingWindow


def fitted(returns, **keys):
    evidence = Evidence(History(returns, tuple("ABCD"[: returns.shape[1]])))
    return MovingWindow(**keys).fit(evidence, None, 0), evidence


def test_the_forecast_is_the_last_window_and_the_path_lags_a_day():
    returns = np.random.default_rng(0).normal(0, 0.01, (70, 4))
    fit, evidence = fitted(returns)
    forecast = fit.forecast(evidence)
    np.testing.assert_allclose(forecast.matrix, np.corrcoef(returns[-60:].T), atol=1e-14)
    assert forecast.notes == ()
    expected = [np.corrcoef(returns[day - 60 : day].T) for day in range(60, 70)]
    np.testing.assert_allclose(fit.path(evidence), expected, atol=1e-14)


@pytest.mark.parametrize(
    ("proxy", "tau_to_rho", "expected"),
    [
        ("kendall", True, 0.6),
        ("spearman", True, 0.6),
        ("kendall", False, 2 / np.pi * np.arcsin(0.6)),
        ("spearman", False, 6 / np.pi * np.arcsin(0.3)),
    ],
)
def test_tau_to_rho_recovers_a_normal_correlation(proxy, tau_to_rho, expected):
    # Whitened, so that the sample's own linear correlation is 0.6.
    draws = np.linalg.qr(np.random.default_rng(0).normal(size=(10_000, 2))).Q
    returns = draws @ np.linalg.cholesky([[1, 0.6], [0.6, 1]]).T
    fit, evidence = fitted(returns, proxy=proxy, tau_to_rho=tau_to_rho, lookback=len(returns))
    assert fit.forecast(evidence).matrix[0, 1] == pytest.approx(expected, abs=0.008)


def test_a_flat_asset_is_named_in_a_repair():
    returns = np.random.default_rng(0).normal(0, 0.01, (30, 3))
    returns[-10:, 1] = 0
    fit, evidence = fitted(returns, lookback=10)
    forecast = fit.forecast(evidence)
    assert [(note.kind, note.asset) for note in forecast.notes] == [("repair", "B")]
    assert list(forecast.matrix[1]) == [0, 1, 0]


def test_a_window_of_two_days_is_refused():
    with pytest.raises(ValidationError, match="lookback"):
        MovingWindow(lookback=2)
