import numpy as np
import pytest

from corrrisk.evaluation.calibration import band_factor, calibration_curve, pit_histogram
from corrrisk.evaluation.track import split
from corrrisk.numerics.kernel_quantile import quartic_weights


def test_the_band_factor_bounds_smoothed_white_noise():
    weights = quartic_weights(np.linspace(-0.2, 1.2, 280), np.linspace(0, 1, 100), 0.1)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    largest = np.abs(weights @ np.random.default_rng(0).standard_normal((280, 4000))).max(axis=0)
    assert 0.95 < np.mean(largest < band_factor(0.1, 0.05)) < 0.985


def test_the_curve_shows_where_a_model_is_wrong(market):
    frame = market(0, 6000).forecasts((0.9,))
    turn = frame["var"].median()
    frame["realized"] *= np.where(frame["var"] > turn, 1.5, 1.0)
    curve = calibration_curve(*split(frame), 0.05)
    low, high = curve[:6], curve[-8:-3]
    assert high["outside"].all() and not low["outside"].any()
    assert (high["quantile"] / high["var"]).to_numpy() == pytest.approx(1.5, rel=0.1)
    assert ((curve["lower"] < curve["quantile"]) & (curve["quantile"] < curve["upper"])).all()


def test_a_narrow_forecast_overfills_the_end_bins(market):
    bins = pit_histogram(*split(market(0, 1000).forecasts(scale=0.7)), 0.05)
    assert bins["count"].sum() == bins["expected"].sum() == 1000
    assert (bins["count"] > bins["upper"]).iloc[[0, -1]].all()
