"""The realized models on made-up measures, against plain calculations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from corrrisk.data.history import History
from corrrisk.data.measures import ASSET_FEATURES, Measures
from corrrisk.marginals.margins import Margins
from corrrisk.marginals.volatility.har import Char, Har, HarJ, Harq, RealizedEma, Shar
from corrrisk.marginals.volatility.realized_learner import RealizedLearner

DAYS, NIGHT = 400, 0.5


def made_up(days=DAYS, noise=0.3):
    """Three assets whose night adds half the day's variance. The unnamed features are noise."""
    rng, logs = np.random.default_rng(0), np.zeros((days, 3))
    for day in range(1, days):
        logs[day] = 0.9 * logs[day - 1] + 0.15 * rng.standard_normal(3)
    rv = np.array([1e-4, 4e-4, 1e-5]) * np.exp(logs + noise * rng.standard_normal(logs.shape))
    up, smooth, tails = rng.uniform(0.3, 0.9, (3, days, 3))
    named = {"rv": rv, "bpv": smooth * rv, "jump": (1 - smooth) * rv, "rq": rv**2 / tails}
    named |= {"rv_positive": up * rv, "rv_negative": (1 - up) * rv}
    assets = np.dstack([named.get(name, rng.random((days, 3))) for name in ASSET_FEATURES])
    returns = np.sqrt((1 + NIGHT) * rv) * rng.standard_normal(rv.shape)
    measures = Measures(assets, np.zeros((days, 3, 6)), np.sqrt(NIGHT * rv), True)
    return History(returns, ("A", "B", "C"), realized=measures)


def first(history, days):
    return History(history.returns[:days], history.assets, realized=history.measures.rows(0, days))


def altered(history, rows, column, **values):
    assets = history.measures.assets.copy()
    for name, value in values.items():
        assets[rows, column, ASSET_FEATURES.index(name)] = value
    return replace(history, realized=replace(history.measures, assets=assets))


def base(history):
    shape = len(history) + 1, 3
    return Margins(history.returns, np.zeros(shape), np.full(shape, 0.01))


def variances(model, history, fitted=None):
    window = first(history, fitted or len(history))
    return model.fit(window, base(window), None, 1).variances(history, base(history))


@pytest.fixture(scope="module")
def history():
    return made_up()


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        (Har(), "rv week month"),
        (HarJ(), "rv week month jump"),
        (Char(), "bpv bpv_week bpv_month"),
        (Shar(), "rv_positive rv_negative week month"),
        (Harq(), "rv week month noisy"),
    ],
)
def test_each_regression_forecasts_as_statsmodels_does(history, model, terms):
    table = pd.DataFrame(history.measures.assets[:, 1], columns=ASSET_FEATURES)
    for prefix, daily in (("", table["rv"]), ("bpv_", table["bpv"])):
        table[f"{prefix}week"] = daily.rolling(5).mean()
        table[f"{prefix}month"] = daily.rolling(22).mean()
    table["noisy"] = table["rv"] * table["rq"] ** 0.5
    design = sm.add_constant(table[terms.split()] / table[terms.split()].std())
    peer = sm.OLS(table["rv"].shift(-1)[:350], design[:350], missing="drop").fit()
    expected = (1 + NIGHT) * peer.predict(design).iloc[-1]
    assert variances(model, history, 351).realized[1] == pytest.approx(expected, rel=1e-8)


def test_the_ema_is_that_of_pandas(history):
    smoothed = pd.DataFrame(history.measures.total_variance).ewm(alpha=0.1, adjust=False).mean()
    np.testing.assert_allclose(variances(RealizedEma(), history).realized, smoothed.iloc[-1])


def test_the_variance_covers_the_night(history):
    found = variances(Har(), history).values[:-1]
    assert np.mean(found / history.measures.asset("rv").mean(axis=0)) == pytest.approx(1.5, rel=0.1)
    np.testing.assert_allclose(np.mean(history.returns**2 / found, axis=0), 1)


@pytest.mark.parametrize("insane", ["week", "mean"])
def test_an_insane_forecast_is_replaced_and_noted(history, insane):
    crashed = altered(history, -1, 0, rv=0.01, rq=1.0)
    found, rv = variances(Harq(insane=insane), crashed, DAYS - 1), crashed.measures.asset("rv")
    expected = rv[-5:, 0].mean() if insane == "week" else rv[:-1, 0].mean()
    assert found.realized[0] == pytest.approx((1 + NIGHT) * expected)
    assert [(note.kind, note.asset) for note in found.notes] == [("repair", "A")]


@pytest.mark.parametrize("gap", [np.nan, 0.0])
def test_a_day_without_a_variance_takes_the_last_and_an_asset_without_any_the_base(history, gap):
    holed = altered(altered(history, -1, 0, rv=gap), slice(30, None), 2, rv=gap)
    found = variances(RealizedEma(decay=0), holed, DAYS - 1)
    assert found.values[-1, 0] == found.values[-2, 0]
    assert (found.values[:, 2] == 1e-4).all()
    assert {note.asset: note.kind for note in found.notes} == {"A": "repair", "C": "fallback"}


def test_a_simulated_days_square_is_smoothed_into_the_forecast(history):
    fit, shock = Har().fit(history, base(history), None, 1), np.full((3, 1), 0.03)
    expected = 0.94 * fit.variances(history, base(history)).values[-1] + 0.06 * 0.03**2
    np.testing.assert_allclose(
        fit.roller(history, base(history))(shock, shock, shock).T[0], expected
    )


def test_a_memorising_forest_is_no_surer_of_its_window_than_of_later_days_and_is_unbiased():
    """Its own fit would have no error at all, and exp(log forecast) would be 27% short."""
    history = made_up(1200, noise=0.8)
    fitted = first(history, 600)
    fit = RealizedLearner(trees=8, min_leaf=1, folds=2).fit(fitted, base(fitted), None, 1)
    forecasts = fit.variances(history, base(history)).values[:-1] / fit.scales
    ratios = history.measures.asset("rv") / forecasts
    assert np.log(ratios[:600]).std() == pytest.approx(np.log(ratios[600:]).std(), rel=0.1)
    assert ratios[600:].mean() == pytest.approx(1, abs=0.1)


def test_the_learner_follows_a_crisis_beyond_anything_in_its_window(history):
    record = 30 * history.measures.asset("rv")[:, 0].max()
    crisis = altered(history, slice(-22, None), 0, rv=record)
    found = variances(RealizedLearner(trees=5, folds=2), crisis, 200)
    assert 0.5 < found.realized[0] / (1 + NIGHT) / record < 2
