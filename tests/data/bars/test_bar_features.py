import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import mutual_info_score

from corrrisk.data.bars.association import Track, pair_features
from corrrisk.data.measures import ASSET_FEATURES, FEATURES, PAIR_FEATURES

PRICES = ["open", "high", "low", "close"]


def plain_day(bars):
    logs = np.log(bars[PRICES])
    r = np.diff([logs["open"].iloc[0], *logs["close"]])
    series = {"volume": bars["volume"], "tick_volume": bars["tickvol"]}
    series |= {f"{name}_close": logs[name] - logs["close"] for name in PRICES[:3]}
    series |= {"return": r, "positive": r * (r > 0), "negative": r * (r < 0)}
    row = {}
    for name, values in series.items():
        x = np.asarray(values, float)
        z = (x - x.mean()) / x.std()
        row |= {f"{name}_mean": x.mean(), f"{name}_variance": x.var(), f"{name}_squares": x @ x}
        row |= {f"{name}_skewness": np.mean(z**3), f"{name}_kurtosis": np.mean(z**4) - 3}
    row |= {"rv": r @ r, "bpv": np.abs(r[1:] * r[:-1]).sum() / np.sqrt(2 / np.pi) ** 2}
    row |= {"rv_positive": (r[r > 0] ** 2).sum(), "rv_negative": (r[r < 0] ** 2).sum()}
    return row | {"jump": max(row["rv"] - row["bpv"], 0), "rq": len(r) / 3 * (r**4).sum()}


def plain_pair(x, y):
    def centred(values):
        gaps = np.abs(values[:, None] - values)
        return gaps - gaps.mean(axis=0) - gaps.mean(axis=1, keepdims=True) + gaps.mean()

    a, b, classes = centred(x), centred(y), max(2, int(np.sqrt(len(x) / 5)))
    binned = [((stats.rankdata(v) - 0.5) * classes / len(x)).astype(int) for v in (x, y)]
    return [
        x @ y,
        x @ y / np.sqrt((x @ x) * (y @ y)),
        stats.kendalltau(x, y).statistic,
        stats.spearmanr(x, y).statistic,
        np.sqrt(max((a * b).mean(), 0) / np.sqrt((a * a).mean() * (b * b).mean())),
        mutual_info_score(*binned),
    ]


def test_each_feature_of_an_asset_equals_a_plain_calculation(stock, load):
    bars = stock(minutes=10)
    table = pd.DataFrame([plain_day(day) for _, day in bars.groupby(bars["datetime"].dt.date)])
    assert (table["jump"] == 0).any()
    for name in ("rv", "bpv", "rv_positive", "rv_negative", "jump", "rq"):
        logs = np.log(table[name] if name == "rq" else table[name].clip(table["rv"] / 100))
        week, month = logs.rolling(5, min_periods=3).mean(), logs.rolling(20, min_periods=11).mean()
        table[f"log_{name}"], table[f"log_{name}_5"], table[f"log_{name}_20"] = logs, week, month
        table[f"{name}_rule"] = (week > month).astype(float).where(month.notna())
    measures = load({"A": bars}).measures
    assert len(ASSET_FEATURES) + len(PAIR_FEATURES) == 73
    for name in ASSET_FEATURES:
        expected = table[name].to_numpy()[1:]
        tiny = 1e-12 * np.nanmax(np.abs(expected))
        np.testing.assert_allclose(measures.asset(name)[:, 0], expected, 1e-9, tiny, err_msg=name)


def test_pairs_use_the_bars_that_both_assets_have(stock, load):
    frames = {name: stock(seed, days=3, minutes=5) for seed, name in enumerate("ABC")}
    frames["B"] = frames["B"].drop([80, 81, 120, 155])
    frames["C"] = frames["C"].drop([78, 79, 100])
    pairs = load(frames).measures.pairs[0]
    logs = {
        name: np.log(frame.loc[78:155, ["open", "close"]]).assign(
            start=lambda day: day["close"].shift().fillna(day["open"])
        )
        for name, frame in frames.items()
    }
    for ours, names in zip(pairs, ["AB", "AC", "BC"], strict=True):
        shared = logs[names[0]].index.intersection(logs[names[1]].index)
        x, y = (np.diff([logs[n]["start"][shared[0]], *logs[n]["close"][shared]]) for n in names)
        np.testing.assert_allclose(ours, plain_pair(x, y), rtol=1e-9)


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(-40, 40)), min_size=3, max_size=90))
def test_association_is_right_whatever_the_ties(rows):
    x, y = np.array(rows, float).T / 1024
    spans = np.array([[0, len(x)]])
    tracks = [Track(np.arange(len(x)), np.cumsum(v), spans, np.zeros(1)) for v in (x, y)]
    ours = pair_features(tracks)[0, 0]
    if np.ptp(x) and np.ptp(y):
        np.testing.assert_allclose(ours, plain_pair(x, y), atol=1e-6)
    else:
        assert np.isnan(ours[2:]).all()


def test_features_scale_as_their_dimensions_say(stock, load):
    frames = {name: stock(seed, minutes=10) for seed, name in enumerate("AB")}
    cubed = {
        name: frame.assign(
            **frame[PRICES] ** 3, volume=frame["volume"] * 7, tickvol=frame["tickvol"] * 7
        )
        for name, frame in frames.items()
    }
    before, after = load(frames).measures, load(cubed).measures
    for name, feature in FEATURES.items():
        old, new = (
            m.pair(name) if name in PAIR_FEATURES else m.asset(name) for m in (before, after)
        )
        factor = 3.0**feature.dimension * 7.0**feature.volume_dimension
        expected = old + np.log(factor) if feature.logarithmic else old * factor
        tiny = 1e-9 * np.nanmax(np.abs(expected))
        np.testing.assert_allclose(new, expected, rtol=1e-7, atol=tiny, err_msg=name)


def test_a_day_without_a_move_has_no_logarithm_and_no_correlation(stock, load):
    flat = stock(days=4)
    flat.loc[26:38, PRICES] = 50.0
    measures = load({"A": flat, "B": stock(1, days=4)}).measures
    assert measures.asset("rv")[1, 0] == measures.pair("covariance")[1, 0] == 0
    assert np.isnan([measures.asset("log_rv")[1, 0], *measures.pairs[1, 0, 1:]]).all()


def test_a_selection_equals_the_measures_of_those_assets_alone(stock, load):
    frames = {name: stock(seed, days=4) for seed, name in enumerate("ABCD")}
    whole, part = load(frames).measures, load(frames, assets=("A", "C", "D")).measures
    chosen = whole.select(np.array([True, False, True, True])).rows(1, 3)
    np.testing.assert_array_equal(chosen.pairs, part.pairs[1:3])
    np.testing.assert_array_equal(chosen.assets, part.assets[1:3])
    np.testing.assert_array_equal(whole.select(np.array([3, 1])).pairs[:, 0], whole.pairs[:, 4])
    with pytest.raises(ValueError, match="read-only"):
        chosen.assets[0] = 0
