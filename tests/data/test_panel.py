import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.data.panel import load_panel
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError

CLEAN = "date,B,A\n2020-01-01,10,100\n2020-01-02,11,50\n2020-01-03,22,75\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "file.csv"

    def load(content, returns_type="simple", **settings):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_panel(DataSettings(path=path, **settings), returns_type)

    return load


def from_frame(frame, returns_type="log", **settings):
    return load_panel(DataSettings(**settings), returns_type, frame)


def test_prices_become_returns_dated_by_their_second_day(load):
    panel = load(CLEAN)
    assert panel.assets == ("A", "B")
    assert list(panel.dates.strftime("%Y-%m-%d")) == ["2020-01-02", "2020-01-03"]
    np.testing.assert_allclose(panel.returns, [[-0.5, 0.1], [0.5, 1.0]])
    np.testing.assert_allclose(load(CLEAN, "log").returns, np.log([[0.5, 1.1], [1.5, 2.0]]))
    assert panel.returns.flags.c_contiguous and not panel.returns.flags.writeable


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode()),
        "\ufeff" + CLEAN.replace("\n", "\r\n\r\n"),
        ",A,B\n2020-01-03,75,22\n2020-01-02,50,11\n2020-01-01,100,10\n",
        CLEAN.replace("-02,", "-02 23:00:00-05:00,"),
    ],
)
def test_the_form_of_the_file_leaves_the_digest_alone(load, content):
    assert load(content).digest == load(CLEAN).digest


@pytest.mark.parametrize("change", [("75", "76"), ("01-03", "01-06"), (",B", ",C")])
def test_a_number_a_date_or_a_name_changes_the_digest(load, change):
    assert load(CLEAN.replace(*change)).digest != load(CLEAN).digest


def test_tickers_stay_text(load):
    assert load(CLEAN.replace("B,A", "NA,0700")).assets == ("0700", "NA")


@given(st.lists(st.floats(-0.1, 0.1).filter(bool), min_size=3, max_size=15))
def test_floats_are_read_to_the_last_bit(load, values):
    rows = "".join(f"2020-01-{day + 1:02},{value!r}\n" for day, value in enumerate(values))
    assert load("date,A\n" + rows, "log", kind="log_returns").returns[:, 0].tolist() == values


@given(st.integers(0, len(CLEAN) - 1), st.binary(max_size=4))
def test_damaged_bytes_give_a_message_or_finite_returns(load, at, noise):
    try:
        panel = load(CLEAN.encode()[:at] + noise + CLEAN.encode()[at + 1 :])
    except InputError as error:
        assert "file.csv" in str(error)
    else:
        assert np.isfinite(panel.returns).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",50", ","), r"line 3 \(2020-01-02\), column 'A': no value.*2020-01-03"),
        (CLEAN.replace(",50", ",0"), "line 3.*'A': a price must be above zero"),
        (CLEAN.replace(",50", ",inf"), "line 3.*'A'.*infinite"),
        (CLEAN.replace(",50", ",5_0"), "line 3.*'5_0' is not a number"),
        (CLEAN.replace(",50", ",50,1"), "line 3: 4 fields, where the header has 3"),
        (CLEAN.replace("01-03", "01-02"), r"line 4.*repeated \(also on line 3\)"),
        (CLEAN.replace("2020-01-02", "01/02/2020"), "line 3: '01/02/2020' is not a date"),
        (CLEAN.replace("01-02", "02-30"), "line 3: '2020-02-30' is not a date"),
        (CLEAN.replace("B,A", "A,A"), "2 columns are called 'A'"),
        (CLEAN.replace("B,A", "B,"), "a column has no name"),
        (CLEAN.replace(",", ";"), "only one column"),
        (CLEAN.partition("\n")[2], "header is missing"),
        (CLEAN.replace(",11,", ",10,").replace(",22,", ",10,"), "'B': the price never moves"),
        ("A,B\n1.5,2\n1.6,3\n", "must start with its date"),
        ("", "no rows of data"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged gzip"),
        (CLEAN.encode("utf-16"), "not UTF-8"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_faults_outside_the_chosen_rows_and_columns_do_not_matter(load):
    rows = ["date,B,A,note", "2019-12-31,,1,x", *(f"{row},x" for row in CLEAN.split()[1:])]
    panel = load("\n".join(rows), assets=["B", "A"], start="2020-01-01")
    assert panel.digest == load(CLEAN).digest


def test_an_unknown_asset_gets_a_suggestion(dow_prices):
    with pytest.raises(InputError, match=r"no column 'jpm'\. Did you mean 'JPM'"):
        from_frame(dow_prices, assets=["jpm"])


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.csv"):
        load_panel(DataSettings(path=tmp_path / "absent.csv"), "log")


@pytest.mark.parametrize("returns_type", ["simple", "log"])
def test_every_kind_and_unit_gives_the_same_returns(dow_prices, dow_returns, returns_type):
    expected = from_frame(dow_prices, returns_type)
    assert expected.warnings == ()
    for frame, kind, unit in [
        (dow_returns, "log_returns", "decimal"),
        (100 * dow_returns, "log_returns", "percent"),
        (100 * dow_prices.pct_change().iloc[1:], "simple_returns", "percent"),
    ]:
        panel = from_frame(frame, returns_type, kind=kind, unit=unit)
        np.testing.assert_allclose(panel.returns, expected.returns, atol=1e-14)
        assert panel.dates.equals(expected.dates) and panel.warnings == ()


def test_a_wrongly_declared_kind_or_unit_is_caught(dow_prices, dow_returns):
    with pytest.raises(InputError, match=r"set data\.unit to percent"):
        from_frame(100 * dow_returns, kind="simple_returns")
    with pytest.raises(InputError, match=r"Set data\.kind to prices"):
        from_frame(dow_prices, kind="log_returns", unit="percent")
    with pytest.raises(InputError, match="look like returns"):
        from_frame(dow_returns)
    (warning,) = from_frame(dow_returns, kind="log_returns", unit="percent").warnings
    assert "set data.unit to decimal" in warning


def test_a_stale_asset_is_named_with_its_spell(dow_returns):
    frame = dow_returns.iloc[:1000].copy()
    frame.loc[frame.index[199:351], "KO"] = [0.01, *[0.0] * 150, 0.01]
    (warning,) = from_frame(frame, kind="log_returns").warnings
    assert warning.startswith("KO looks stale")
    assert f"150 in a row from {frame.index[200]:%Y-%m-%d}" in warning


def test_a_missing_month_draws_a_warning(dow_prices):
    (warning,) = from_frame(dow_prices.drop(dow_prices.loc["2005-03"].index)).warnings
    assert "2005-02-28 to 2005-04-01" in warning


def test_a_frame_may_hold_its_dates_in_a_column_or_a_time_zone(dow_prices):
    frame = dow_prices.iloc[:50]
    digest = from_frame(frame).digest
    assert from_frame(frame.reset_index()).digest == digest
    assert from_frame(frame.tz_localize("Asia/Tokyo").astype("Float64")).digest == digest
    with pytest.raises(InputError, match="DatetimeIndex"):
        from_frame(frame.reset_index(drop=True))
    with pytest.raises(InputError, match="is not a date"):
        from_frame(frame.set_axis([pd.NaT, *frame.index[1:]]))
