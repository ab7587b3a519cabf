import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from corrrisk.data.files.read import read_table
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError
from corrrisk.spec.load import load_spec

HEAD, ROWS = "date,A,B\n", "2020-01-14,1.5,20.5\n2020-01-15,2.5,30.5\n"
FIRST, SECOND = ROWS.splitlines(keepends=True)
A, B = {"2020-01-14": 1.5, "2020-01-15": 2.5}, {"2020-01-14": 20.5, "2020-01-15": 30.5}
BARS = "2020-01-14,9.5,9.9,1.1,1.5,100\n2020-01-15,9.5,9.9,1.1,2.5,100\n"
FIELDS = "2020-01-14,1.5,20.5,7,8\n2020-01-15,2.5,30.5,7,8\n"
LONG = "2020-01-14,A,1.5\n2020-01-14,B,20.5\n2020-01-15,B,30.5\n2020-01-15,A,2.5\n"


@pytest.mark.parametrize(
    "text",
    [
        "My prices\nExported,2024-05-06\n\n" + HEAD + ROWS + "\nSource: the desk, 2024\n",
        "2024-05-06\n" + HEAD + ROWS,
        "# a note\n# " + HEAD + FIRST + "# another\n,,\n" + SECOND,
        "sep=;\n" + (HEAD + ROWS).replace(",", ";"),
        HEAD + ",USD,USD\n" + ROWS,
        HEAD + FIRST + "Page 2\n" + HEAD + SECOND,
        HEAD + ROWS.replace("\n", ",,\n"),
        (HEAD + ROWS).replace(",", "   "),
        '"A" "B"\n"2020-01-14" 1.5 20.5\n"2020-01-15" 2.5 30.5\n',
        f",{HEAD}0,{FIRST}1,{SECOND}",
        "B,A,when\n20.5,1.5,2020-01-14\n30.5,2.5,2020-01-15\n",
        "Year,Month,Day,A,B\n" + ROWS.replace("-", ","),
        "date,time,A,B\n2020-01-14,16:00,1.5,20.5\n2020-01-15,16:00,2.5,30.5\n",
        "DATE,Symbol,Price\n" + LONG,
        "when,who,what\n" + LONG,
        "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n" + FIELDS,
        ",Adj Close,,Close,\n,A,B,A,B\nDate,,,,\n" + FIELDS,
        "Ticker,A,B,A,B\nPrice,Close,Close,Open,Open\nDate,,,,\n" + FIELDS,
        ",A,B\nDates,PX_LAST,PX_LAST\n" + ROWS,
        "Index,A.Adjusted,B.Adjusted,A.Close,B.Close\n" + FIELDS,
    ],
)
def test_every_arrangement_gives_the_same_table(read, held, text):
    assert held(read(text)) == {"A": A, "B": B}


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Date,Open,High,Close,Adj. Close**,Volume", "utf-8"),
        ("<DATE>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>", "utf-16-be"),
        ("Date,Ouverture,Plus haut,Plus bas,Clôture (EUR),Volume", "cp1252"),
        ("Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie,Wolumen", "cp1250"),
        ("Дата,Откр.,Макс.,Мин.,Цена,Объём", "cp1251"),
        ("日付,始値,高値,安値,終値,出来高", "shift_jis"),
        ("日期,开盘,最高,最低,收盘,成交量", "gbk"),
    ],
)
def test_the_close_is_found_in_any_language_and_the_choice_is_shown(read, held, header, encoding):
    table = read(f"{header}\n{BARS}".encode(encoding))
    assert held(table) == {"KO": A}
    (warning,) = table.warnings
    assert repr(header.split(",")[4]) in warning


def test_assets_or_column_choose_a_field(read, held):
    text = "Date,Open,High,Low,Close,Adj Close\n" + BARS
    assert held(read(text, assets=["Close"])) == {"Close": A}
    assert held(read(text, column="close")) == {"KO": A}
    stacked = "Price,Open,Open,Close,Close\nTicker,A,B,A,B\nDate,,,,\n" + FIELDS
    assert held(read(stacked, assets=["Open", "B"])) == {"B": B}


def test_a_name_is_one_asset_whatever_its_case_or_its_bytes(read, held):
    assert held(read("date,a,b\n" + ROWS, assets=["A"])) == {"A": A}
    rows = "date,name,price\n2020-01-14,Société,1.5\n2020-01-15,Socie\u0301té,2.5\n".encode()
    assert held(read(rows.replace("é".encode(), b"\xe9", 1))) == {"Société": A}


def test_tickers_that_are_also_words_stay_assets(read):
    assert read("date,LOW,OPEN,NA,0700,ID\n" + BARS).columns == ("0700", "ID", "LOW", "NA", "OPEN")


def test_a_weekday_beside_repeated_dates_is_no_ticker(read):
    text = "date,weekday,A\n2020-01-14,Tue,2\n2020-01-14,Tue,2\n2020-01-15,Wed,3\n"
    assert read(text).columns == ("A",)


def test_bars_under_unknown_headings_draw_a_warning(read):
    rows = [f"2020-01-{day:02},10.{day % 3},10.5,9.9,10.{day % 4}\n" for day in range(1, 25)]
    assert "data.column" in read("pvm,avaus,ylin,alin,viimeinen\n" + "".join(rows)).warnings[0]


def test_a_guessed_code_page_is_told_only_if_it_spells_a_name(read):
    assert "data.encoding" in read(f"date,Nestlé,B\n{ROWS}".encode("cp1252")).warnings[0]
    assert read(f"Übersicht\n{HEAD}{ROWS}".encode("cp1252")).warnings == ()


def test_crsp_codes_are_understood_and_kind_picks_the_column(read, held):
    text = "PERMNO,date,PRC,RET\n7,20200114,-1.5,C\n7,20200115,2.5,0.25\n7,20200116,0,-66\n"
    assert held(read(text)) == {"7": A}
    assert held(read(text, kind="simple_returns")) == {"7": {"2020-01-15": 0.25}}


def test_the_first_of_several_tables_is_read_unless_another_is_named(read, held):
    text = (
        "Made from a database.\nMissing data are -99.99 or -999.\n\n  Value Weighted\n,A,B\n"
        "192607, 1.5, -99.99\n192608, 2.5, 0.5\n\n  Equal Weighted\n,A,B\n192607, 3.5, 4.5\n"
        "192608, 5.5, 6.5\n\n  Annual\n,A,B\n1927, 9.5, 9.5\n\nCopyright 2020\n"
    )
    table = read(text)
    assert held(table) == {"A": {"1926-07-31": 1.5, "1926-08-31": 2.5}, "B": {"1926-08-31": 0.5}}
    assert "data.sheet" in table.warnings[0]
    assert read(text, sheet="equal weighted").values.tolist() == [[3.5, 4.5], [5.5, 6.5]]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (HEAD + ROWS + "Total,4.0,51.0\n", "line 4: 'Total 4.0 51.0'"),
        ("date,A,B,note\n" + ROWS.replace("\n", ",fine\n"), "skipped: 'note'"),
        (HEAD + "2020-01-14,$1.5,20.5\n2020-01-15,€2.5,30.5\n", "several currencies"),
        ("C,A,B\n" + ROWS.replace("-", ""), "under 'C' were read as dates"),
    ],
)
def test_what_might_have_been_data_is_told(read, held, text, told):
    table = read(text)
    assert held(table) == {"A": A, "B": B} and told in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + FIRST + "2020-01-15,2.5", "line 3: 2 fields, where the header has 3"),
        (HEAD + FIRST + "2020-01-15,2,5,30.5", "line 3: 4 fields"),
        ("date,A\n2020-01-14,1,5\n2020-01-15,2,5\n", "line 2: 3 fields"),
        (HEAD + FIRST + "date,B,A\n" + SECOND, "line 3.*second header"),
        (HEAD + '2020-01-14,"1.5,2\n' + SECOND, "line 2: a quotation mark"),
        (ROWS, "line 1: the header is missing"),
        ("date,A,A\n" + ROWS, "2 columns are called 'A'"),
        ("date,A,\n" + ROWS, "a column has no name"),
        ("asset,2020-01-14,2020-01-15\nA,1.5,2.5\nB,3.5,4.5\n", "dates across the top"),
        ("date,A,date,B\n2020-01-14,1.5,2020-01-15,2.5\n", "column 3 holds dates too"),
        ("date,ticker,this,that\n2020-01-14,A,1.5,2.5\n", "Set data.column"),
        ("<!DOCTYPE html><html>", "a web page"),
        (HEAD, "no rows of data"),
    ],
)
def test_a_misshapen_file_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_repeated_observation_gets_a_row_and_a_place_of_its_own(read):
    table = read("date,ticker,close\n" + LONG + "2020-01-14,B,21.5\n")
    np.testing.assert_array_equal(table.values, [[1.5, 20.5], [np.nan, 21.5], [2.5, 30.5]])
    assert table.place(1, 1).endswith("KO.csv, line 6 (2020-01-14), column 'B'")


@pytest.mark.parametrize("text", ["A\n0,5\n-1,5\n", "0.5\n-1.5\n", "t,A\n1,0.5\n2,-1.5\n"])
def test_undated_rows_are_numbered_with_a_warning(read, text):
    table = read(text)
    assert not table.dated and table.values.tolist() == [[0.5], [-1.5]]
    assert "no dates" in table.warnings[0]


@pytest.mark.parametrize("path", ["old [1]", "'old [1]/*.csv'", "['old [1]/A.csv', B.B.csv]", "z"])
def test_a_file_for_each_asset(tmp_path, held, path):
    folder = tmp_path / "old [1]"
    folder.mkdir()
    files = {"A.csv": "Date,Open,High,Low,Close,Volume\n" + BARS}
    files["B.B.csv"] = "Datum;Kurs\n15.01.2020;30,5\n14.01.2020;20,5\n"
    with zipfile.ZipFile(tmp_path / "z", "w") as archive:
        for name, text in (files | {"README.txt": "Prices", "._A.csv": "\0"}).items():
            (folder / name).write_text(text)
            (tmp_path / name).write_text(text)
            archive.writestr(name, text)
    (tmp_path / "spec.yaml").write_text(f"data:\n  path: {path}")
    table = read_table(load_spec(tmp_path / "spec.yaml").data)
    assert held(table) == {"A": A, "B.B": B}
    assert "B.B.csv" in table.place(0, 1) and "line 3" in table.place(0, 1)


def test_files_of_successive_periods_are_joined(tmp_path, held):
    (tmp_path / "1.csv").write_text(HEAD + FIRST)
    (tmp_path / "2.csv").write_text(HEAD + SECOND)
    assert held(read_table(DataSettings(path=tmp_path))) == {"A": A, "B": B}


@pytest.fixture
def wide():
    frame = pd.DataFrame({"A": A, "B": B})
    return frame.set_axis(pd.DatetimeIndex(frame.index, name="date"))


def test_frames_of_every_shape(wide, held):
    stacked = pd.concat({"Close": wide, "Open": wide + 1}, axis=1)
    long = wide.stack().rename_axis(["date", "ticker"]).rename("price")
    for frame in [
        *(wide.tz_localize("Asia/Tokyo"), wide.to_period("D"), wide.astype(str), wide.stack()),
        *(stacked, stacked.swaplevel(axis=1), stacked.reset_index(), long, long.reset_index()),
    ]:
        assert held(read_table(DataSettings(), frame)) == {"A": A, "B": B}
    assert held(read_table(DataSettings(), wide["B"])) == {"B": B}


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return file.getvalue()


def test_the_sheet_with_data_is_found_and_two_need_a_choice(read, held, wide):
    notes = pd.DataFrame({"note": ["from the desk"]})
    assert held(read(workbook(notes=notes, prices=wide))) == {"A": A, "B": B}
    both = workbook(old=wide + 1, new=wide)
    with pytest.raises(InputError, match=r"'old', 'new'.*data\.sheet"):
        read(both)
    assert held(read(both, sheet=2)) == held(read(both, sheet="new")) == {"A": A, "B": B}


def test_a_workbook_that_cannot_be_trusted_is_refused(read, wide):
    with pytest.raises(InputError, match="formulas whose results were not saved"):
        read(workbook(prices=wide.assign(B="=1+1")))
    swapped = pd.Index([pd.Timestamp("2020-12-01"), "13/01/2020"], name="date")
    with pytest.raises(InputError, match="swapped their day and month"):
        read(workbook(prices=wide.set_axis(swapped)))


@pytest.mark.parametrize(
    ("name", "settings", "column", "options"),
    [
        ("crsp_long_monthly", {}, "PRC", {}),
        ("crsp_long_monthly", {"kind": "simple_returns"}, "RET", {}),
        ("fred_DGS10", {}, "DGS10", {"na_values": "."}),
        ("french_factors_daily", {"assets": ["Mkt-RF"]}, "Mkt-RF", {"skiprows": 4}),
        ("german_ariva_SAP", {}, "Schlusskurs", {"sep": ";", "decimal": ","}),
        ("investing_DJIA_quoted", {}, "Price", {"thousands": ","}),
        ("nasdaq_com_MSFT", {}, "Close/Last", {"converters": {1: lambda cell: float(cell[1:])}}),
        ("yahoo_old_null_N225", {}, "Adj Close", {}),
        ("yfinance_multiheader_AAPL", {}, "Close", {"skiprows": [1, 2]}),
    ],
)
def test_vendors_files_agree_with_pandas(reference_dir, held, name, settings, column, options):
    path = reference_dir / "data" / "as-saved" / f"{name}.csv"
    theirs = pd.read_csv(path, index_col=0, **options)[column]
    dates = pd.to_datetime(theirs.dropna().index.astype(str)).strftime("%Y-%m-%d")
    ours = held(read_table(DataSettings(path=path, **settings)))
    found = sorted({pair for series in ours.values() for pair in series.items()})
    expected = sorted(set(zip(dates, theirs.dropna(), strict=True)))
    assert [day for day, _ in found] == [day for day, _ in expected]
    np.testing.assert_allclose([x for _, x in found], [x for _, x in expected], rtol=1e-15)
