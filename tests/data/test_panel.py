import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.data.panel import load_panel
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError

CLEAN = "date,B,A\n2020-01-01,10,100\n2020-01-02,11,50\n2020-01-03,22,75\n"


@pytest.fixture
def load(tmp_path):
    def load(content, returns_type="simple", **settings):
        (tmp_path / "file.csv").write_text(content)
        return load_panel(DataSettings(path=tmp_path / "file.csv", **settings), returns_type)

    return load


@pytest.fixture
def prices(dow_prices):
    return dow_prices.loc["2004":"2006", ["GE", "JPM", "KO"]].copy()


def from_frame(frame, returns_type="log", **settings):
    return load_panel(DataSettings(**settings), returns_type, frame)


def found(panel):
    return [(each.kind.name, each.asset, pd.Timestamp(each.date)) for each in panel.findings]


def test_prices_become_returns_dated_by_their_second_day(load):
    panel = load(CLEAN)
    assert panel.assets == ("A", "B")
    assert list(panel.dates.strftime("%Y-%m-%d")) == ["2020-01-02", "2020-01-03"]
    np.testing.assert_allclose(panel.returns, [[-0.5, 0.1], [0.5, 1.0]])
    np.testing.assert_allclose(load(CLEAN, "log").returns, np.log([[0.5, 1.1], [1.5, 2.0]]))
    assert panel.returns.flags.c_contiguous and not panel.returns.flags.writeable


@pytest.mark.parametrize("change", [("75", "76"), ("01-03", "01-06"), (",B", ",C")])
def test_a_number_a_date_or_a_name_changes_the_digest(load, change):
    assert load(CLEAN.replace(*change)).digest != load(CLEAN).digest


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (CLEAN.replace(",50", ","), {"gaps": "refuse"}, r"line 3 \(2020-01-02\), column 'A': no v"),
        (CLEAN.replace(",50", ",0"), {"nonpositive": "refuse"}, "line 3.*'A': a price must be"),
        (CLEAN + "2020-01-03,22,76\n", {}, "line 5.*duplicate date.*line 4.*data.duplicates"),
        ("date,A\n2020-01-01,5\n2020-01-02,5\n2020-01-03,5\n", {}, "A never moves"),
        (CLEAN, {"max_age_days": 5}, "ends on 2020-01-03.*max_age_days is 5"),
    ],
)
def test_unusable_data_is_refused_with_place_and_cure(load, content, settings, message):
    with pytest.raises(InputError, match=message):
        load(content, **settings)


def test_fresh_data_passes_the_age_check(prices):
    end = datetime.date.today() - datetime.timedelta(3)
    prices.index = pd.date_range(end=end, periods=len(prices))
    assert from_frame(prices, max_age_days=4).dates[-1].date() == end
    with pytest.raises(InputError, match="days ago"):
        from_frame(prices, max_age_days=2)


@pytest.mark.parametrize("returns_type", ["simple", "log"])
def test_every_kind_and_unit_gives_the_same_returns(dow_prices, dow_returns, returns_type):
    expected = from_frame(dow_prices, returns_type)
    # Apple did lose half its value that day.
    assert found(expected) == [("extreme move", "AAPL", pd.Timestamp("2000-09-29"))]
    for frame, kind, unit in [
        (dow_returns, "log_returns", "decimal"),
        (100 * dow_returns, "log_returns", "percent"),
        (100 * dow_prices.pct_change().iloc[1:], "simple_returns", "percent"),
    ]:
        panel = from_frame(frame, returns_type, kind=kind, unit=unit)
        np.testing.assert_allclose(panel.returns, expected.returns, atol=1e-14)
        assert panel.dates.equals(expected.dates) and panel.warnings == expected.warnings


def test_a_wrongly_declared_kind_or_unit_is_caught(prices):
    returns = prices.pct_change().iloc[1:]
    with pytest.raises(InputError, match=r"set data\.unit to percent"):
        from_frame(100 * returns, kind="simple_returns")
    with pytest.raises(InputError, match=r"Set data\.kind to prices"):
        from_frame(prices, kind="log_returns", unit="percent")
    with pytest.raises(InputError, match="look like returns"):
        from_frame(returns)
    (warning,) = from_frame(returns, kind="log_returns", unit="percent").warnings
    assert "set data.unit to decimal" in warning


def test_a_listing_a_halt_and_a_delisting_cut_nobody_and_keep_the_move(prices):
    whole, ragged = from_frame(prices), prices.copy()
    ragged.iloc[:300, 2] = ragged.iloc[100:103, 1] = ragged.iloc[700:, 0] = np.nan
    panel = from_frame(ragged)
    assert panel.dates.equals(whole.dates)
    assert panel.missing.sum(axis=0).tolist() == [len(prices) - 700, 3, 300]
    assert panel.returns[99:103, 1] == pytest.approx([0, 0, 0, whole.returns[99:103, 1].sum()])
    days = prices.index
    assert found(panel) == [("last value", "GE", days[699]), ("gap", "JPM", days[100])]


@given(st.integers(0, 1000), st.sampled_from(["carry", "drop"]), st.booleans())
def test_no_policy_loses_a_move(dow_prices, seed, gaps, as_returns):
    frame = dow_prices.iloc[4000:4060, :4].copy()
    frame.iloc[2:-1] = frame.iloc[2:-1].mask(np.random.default_rng(seed).random((57, 4)) < 0.15)
    whole = np.log(frame.iloc[-1] / frame.iloc[0])
    if as_returns:
        frame = np.log(frame / frame.ffill().shift()).iloc[1:]
    panel = from_frame(frame, gaps=gaps, kind="log_returns" if as_returns else "prices")
    np.testing.assert_allclose(panel.returns.sum(axis=0), whole, atol=1e-12)
    assert panel.missing.any() == (gaps == "carry")


@pytest.mark.parametrize(
    ("kind", "rows", "factor"),
    [
        ("likely split", slice(400, None), 1 / 2),
        ("likely split", slice(400, None), 2 / 3),
        ("likely split", slice(400, None), 10),
        ("likely bad tick", slice(400, 401), 10),
        ("likely bad tick", slice(400, 402), 0.8),
        ("extreme move", slice(400, None), 0.58),
    ],
)
def test_a_suspect_move_is_named_and_left_alone(prices, kind, rows, factor):
    prices.iloc[rows, 2] *= factor
    panel = from_frame(prices)
    assert found(panel) == [(kind, "KO", prices.index[400])]
    assert panel.warnings[0].startswith(f"KO: {kind} on {prices.index[400]:%Y-%m-%d}")
    np.testing.assert_allclose(panel.returns, np.log(prices).diff()[1:], atol=1e-14)


@pytest.mark.parametrize(
    ("factor", "settings", "kind"),
    [(100, {"bad_ticks": "drop"}, "bad tick"), (0, {}, "price at or below zero")],
)
def test_an_unusable_price_becomes_a_gap(prices, factor, settings, kind):
    spoiled = prices.copy()
    spoiled.iloc[400, 2] *= factor
    prices.iloc[400, 2] = np.nan
    panel = from_frame(spoiled, **settings)
    assert panel.digest == from_frame(prices).digest
    assert found(panel)[0] == (kind, "KO", prices.index[400])


def test_repeated_dates_count_once(prices):
    same = from_frame(pd.concat([prices, prices.iloc[[5, 5]]]))
    assert same.digest == from_frame(prices).digest
    assert found(same) == [("duplicate date", "", prices.index[5])] * 2
    both = pd.concat([prices, prices.iloc[[5]] * 1.01])
    assert from_frame(both, duplicates="first").digest == same.digest
    prices.iloc[5] *= 1.01
    assert from_frame(both, duplicates="last").digest == from_frame(prices).digest


def test_stale_flat_and_absent_stretches_are_named(prices):
    prices.iloc[201:351, 2] = prices.iloc[200, 2]
    prices["USD"] = 1.0
    prices.iloc[600] = np.nan
    cash, empty, brk, stale = from_frame(prices.drop(prices.loc["2005-09"].index)).warnings
    assert cash.startswith("USD: its price never moves")
    assert f"row without any value on {prices.index[600]:%Y-%m-%d}" in empty
    assert "2005-10-03 (since 2005-08-31)" in brk
    assert stale.startswith(f"KO: stale prices on {prices.index[201]:%Y-%m-%d} (150 in a row")
