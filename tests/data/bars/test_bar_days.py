import numpy as np
import pandas as pd
import pytest

from corrrisk.data.panel import load_panel
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError

NEW_YORK = "America/New_York"


def hours(panel):
    return dict(panel.reading[0].facts)["hours"]


def in_utc(bars):
    return bars.assign(datetime=bars["datetime"].dt.tz_localize(NEW_YORK).dt.tz_convert("UTC"))


def test_returns_are_close_to_close_or_open_to_close(stock, load):
    bars = stock(days=5)
    opens, closes = (bars[name].to_numpy().reshape(5, 13) for name in ("open", "close"))
    whole, within = load({"A": bars}), load({"A": bars}, returns="open_to_close")
    night = np.log(opens[1:, 0] / closes[:-1, -1])
    np.testing.assert_allclose(whole.returns[:, 0], np.diff(np.log(closes[:, -1])), atol=1e-14)
    np.testing.assert_allclose(within.returns[:, 0] + night, whole.returns[:, 0], atol=1e-14)
    np.testing.assert_allclose(whole.measures.overnight[:, 0], night, atol=1e-14)
    extra = whole.measures.total_variance - within.measures.total_variance
    np.testing.assert_allclose(extra[:, 0], night**2, atol=1e-15)
    np.testing.assert_allclose(whole.bars.day(1)[:, 0], closes[2] / closes[1, -1])
    np.testing.assert_allclose(within.bars.day(1)[:, 0], closes[2] / opens[2, 0])


def test_stray_bars_are_left_out_and_counted(stock, candles, load, assert_same, found):
    strays = candles(pd.to_datetime(["2024-01-09 08:00", "2024-01-09 16:30"]), 5)
    panel = load({"A": pd.concat([stock(), strays])})
    assert hours(panel) == "from 09:30 to 16:00 (detected)"
    assert found(panel, "bars outside the hours") == [("A", "2024-01-09", "2 bars")]
    assert_same(panel, load({"A": stock()}))


def test_a_currency_week_begins_on_sunday_beside_an_index_with_a_pause(candles, load, found):
    stamps = pd.date_range("2024-01-07 17:00", "2024-02-02 16:00", freq="h")
    stamps = stamps[(stamps + pd.Timedelta(hours=7)).day_of_week < 5]
    pair = candles(stamps)
    panel = load({"FX": pair, "INDEX": candles(stamps[stamps.hour != 17], 1)})
    assert hours(panel) == "round the clock, with days that end at 17:00 (detected)"
    assert list(panel.dates) == list(pd.bdate_range("2024-01-09", "2024-02-02"))
    np.testing.assert_array_equal(panel.prices[:, 0], pair["close"][stamps.hour == 16])
    assert found(panel, "missing bars") == []


def test_a_market_of_seven_days_has_a_long_day_when_clocks_go_back(candles, load):
    stamps = pd.date_range("2024-10-28", "2024-11-08 23:00", freq="h", tz=NEW_YORK)
    for written in (stamps, stamps.tz_localize(None), stamps.tz_convert("UTC")):
        for bars in (candles(written), candles(written)[::-1]):
            panel = load({"COIN": bars}, timezone=NEW_YORK)
            assert [len(panel.bars.day(row)) for row in range(11)] == [24] * 5 + [25] + [24] * 5
            closes = panel.bars.day(5)[:, 0] * panel.prices[5, 0]
            np.testing.assert_allclose(closes, candles(stamps)["close"][144:169])
    with pytest.raises(InputError, match=r"2024-11-03 01:00.*data\.timezone"):
        load({"COIN": candles(stamps.tz_localize(None))})


def test_every_way_to_write_a_moment_gives_the_same_days(stock, load, assert_same):
    bars = stock(days=35, first="2024-02-05")
    expected, utc = load({"A": bars}), in_utc(bars)
    naive = utc.assign(datetime=utc["datetime"].dt.tz_localize(None))
    unix = naive.assign(datetime=naive["datetime"].to_numpy().astype("datetime64[s]").astype(int))
    ends = bars.assign(datetime=bars["datetime"] + pd.Timedelta(minutes=30))
    local = utc.assign(datetime=utc["datetime"].dt.tz_convert(NEW_YORK))
    assert_same(expected, load({"A": local}))
    assert_same(expected, load({"A": utc}, timezone=NEW_YORK))
    assert_same(expected, load({"A": unix}, timezone=NEW_YORK))
    assert_same(expected, load({"A": naive}, timezone=NEW_YORK, written_in="UTC"))
    assert_same(expected, load({"A": ends}, stamps="close", hours="09:30-16:00"))
    settings = DataSettings(kind="bars", timezone=NEW_YORK)
    assert_same(expected, load_panel(settings, "log", utc.set_index("datetime")))
    with pytest.raises(InputError, match=r"from 2024-03-11.*daylight saving"):
        load({"A": utc})
    with pytest.raises(InputError, match="time zone differs"):
        load({"A": utc, "B": local})
    with pytest.raises(InputError, match="others none"):
        load({"A": utc, "B": bars})


def test_resampling_equals_that_of_pandas(stock, load, assert_same):
    bars = stock(days=3, minutes=1).drop([400, 404, 777])
    rules = {"open": "first", "high": "max", "low": "min", "close": "last"}
    rules |= {"volume": "sum", "tickvol": "sum"}
    for asked, length in ((None, "5min"), ("15min", "15min")):
        coarse = bars.resample(length, on="datetime").agg(rules).dropna().reset_index()
        assert_same(load({"A": bars}, resample=asked), load({"A": coarse}))


def test_a_half_day_counts_but_a_partial_last_day_does_not(stock, load, found):
    bars = stock().drop([*range(7 + 13 * 4, 13 * 5), 100, 324])
    panel = load({"A": bars})
    assert found(panel, "short day") == [("", "2024-01-12", "09:30 to 13:00")]
    assert found(panel, "missing bars") == [("A", "2024-01-17", "1 bar")]
    assert found(panel, "partial last day") == [("", "2024-02-09", "bars stop at 15:30")]
    assert f"{panel.dates[-1]:%F}" == "2024-02-08"
    assert f"{load({'A': stock()[:-6], 'B': stock(1)}).dates[-1]:%F}" == "2024-02-08"


@pytest.mark.parametrize("stop", ["02-06 09:45", "02-08 15:10", "02-12 23:00", "02-16 12:00"])
def test_appended_bars_never_change_an_earlier_day(stock, candles, load, assert_same, stop):
    evenings = candles(pd.date_range("2024-02-06 16:00", periods=12, freq="B"), 3)
    frames = {
        "A": pd.concat([stock(days=32).drop([30, 290, 291]), evenings]),
        "B": stock(1, days=32).drop(range(13 * 22, 13 * 24)),
        "C": stock(2, days=12, first="2024-02-05"),
    }
    early = {name: bars[bars["datetime"] < f"2024-{stop}"] for name, bars in frames.items()}
    assert_same(load(early), load(frames))


@pytest.mark.parametrize("gaps", ["carry", "drop"])
def test_the_move_across_a_day_without_bars_is_overnight(stock, load, gaps):
    halted = stock(1, days=6).drop(range(26, 39))
    panel = load({"A": stock(days=6), "B": halted}, gaps=gaps)
    row = panel.dates.get_loc("2024-01-11")
    night = np.log(halted["open"][39] / halted["close"][25])
    assert panel.measures.overnight[row, 1] == pytest.approx(night)
    within = 13 * panel.measures.asset("return_mean")
    total = np.where(panel.observed, panel.returns, np.nan)
    np.testing.assert_allclose(within + panel.measures.overnight, total, atol=1e-14)
    lasts = [panel.bars.day(day)[-1] for day in range(len(panel.dates))]
    np.testing.assert_allclose(np.log(lasts), panel.returns, atol=1e-14)


def test_bad_bars_are_repaired_or_left_out_and_counted(stock, load, found):
    bars = stock(days=6).astype({"volume": float, "tickvol": float})
    bars.loc[15, "close"], bars.loc[30, "high"], bars.loc[31, "low"] = 0.0, 1.0, -1.0
    bars.loc[45, ["close", "high"]] = 500.0
    bars.loc[52:64, ["volume", "tickvol"]] = 0
    bars.loc[70, ["volume", "tickvol"]] = np.nan
    bars = pd.concat([bars, bars.loc[[3]]])
    panel = load({"A": bars})
    for kind, date in {
        "duplicate stamp": "08",
        "bar without a usable close": "09",
        "high or low within the bar's body": "10",
        "impossible open, high, low or volume": "10",
        "likely bad bar": "11",
        "no volume": "12",
        "bars without volume": "15",
    }.items():
        assert [each[1] for each in found(panel, kind)] == [f"2024-01-{date}"], kind
    assert np.isnan(panel.measures.asset("volume_mean")[:, 0]).tolist() == [0, 0, 0, 1, 0]
    assert panel.measures.asset("rv")[2, 0] > 1
    assert load({"A": bars}, bad_ticks="drop").measures.asset("rv")[2, 0] < 1e-4
    with pytest.raises(InputError, match="2024-01-09 10:30: a price must be above zero"):
        load({"A": bars}, nonpositive="refuse")


@pytest.mark.parametrize(("policy", "close"), [("first", 40.0), ("last", 41.0)])
def test_of_two_bars_with_one_stamp_the_chosen_counts(stock, load, policy, close):
    bars = stock(days=3)
    twice = pd.concat([bars[:-1], bars[-1:].assign(close=40.0), bars[-1:].assign(close=41.0)])
    assert load({"A": twice}, duplicates=policy).prices[-1, 0] == close


def test_a_start_cuts_whole_days(stock, load):
    panel = load({"A": stock(), "OLD": stock(days=3)}, start="2024-01-24")
    assert (f"{panel.dates[0]:%F}", panel.assets) == ("2024-01-25", ("A",))
    assert any("'OLD'" in warning for warning in panel.warnings)
