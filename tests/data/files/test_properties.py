import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from corrrisk.errors import InputError

NAMES = ["NA", "0700", "7203", "BRK.B", "Nestlé", "a, b", 'the "x"', "ON", "LOW", "トヨタ", "T"]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%Y-%m-%dT16:00:00+09:00"]


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    days = draw(st.lists(st.integers(1, 20_000), min_size=2, max_size=8, unique=True))
    numbers = st.floats(-90, 1e9) | st.just(np.nan)
    rows = [draw(st.lists(numbers, min_size=len(names), max_size=len(names))) for _ in days]
    # The first row leaves no doubt about the order of the date, nor about the decimal mark.
    dates = pd.Timestamp("1965-01-25") + pd.to_timedelta([0, *sorted(days)], "D")
    frame = pd.DataFrame([[0.25] * len(names), *rows], dates.rename("Date"), names)
    return frame.sort_index(axis=1)


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("KO.csv"), content)
    return file.getvalue()


def as_xlsx(frame):
    frame.to_excel(file := io.BytesIO())
    return file.getvalue()


def as_xls(frame):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet = book.add_sheet("prices")
    for row, cells in enumerate([["Date", *frame], *frame.itertuples()]):
        sheet.write(row, 0, cells[0], style)
        for column, cell in enumerate(cells[1:], 1):
            sheet.write(row, column, None if pd.isna(cell) else cell)
    book.save(file := io.BytesIO())
    return file.getvalue()


@st.composite
def as_text(draw, frame):
    def choose(*options):
        return draw(st.sampled_from(options))

    dates, missing, money = choose(*DATES), choose("", "NA", "#N/A", "."), choose("{}", "{} €")
    grouping, marks = choose("", ","), str.maketrans(".,", choose(".,", ",.", ", ", ".'"))

    def spell(value):
        text = format(value, grouping).translate(marks)
        return missing if np.isnan(value) else money.format(text)

    header = ["Date", *frame]
    rows = [[day.strftime(dates), *map(spell, cells)] for day, *cells in frame.itertuples()]
    if choose(False, True):
        rows = [[r[0], name, cell] for r in rows for name, cell in zip(frame, r[1:], strict=True)]
        header = ["date", "TICKER", "Value"]
    title, footer = choose([], [["Prices of 2020"], []]), choose([], [[], ["Source: desk"]])
    margin = choose([], [""])
    csv.writer(
        text := io.StringIO(),
        delimiter=choose(*",;\t|"),
        lineterminator=choose("\n", "\r\n", "\r"),
        quoting=choose(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(row + margin for row in [*title, header, *rows[:: choose(1, -1)], *footer])
    content = text.getvalue().encode(choose("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"))
    return choose(bytes, gzip.compress, bz2.compress, zipped)(content)


def assert_same(table, frame):
    assert table.columns == tuple(frame.columns)
    assert table.dates.tolist() == frame.index.tolist()
    np.testing.assert_array_equal(table.values, frame.to_numpy())


@settings(max_examples=150)
@given(tables(), st.data())
def test_any_table_in_any_text_form_reads_back_to_the_bit(read, frame, data):
    assert_same(read(data.draw(as_text(frame))), frame)


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, as_xlsx, as_xls])
@settings(max_examples=15)
@given(frame=tables())
def test_any_table_in_any_binary_form_reads_back(read, write, frame):
    frame = frame.round(5)  # A workbook keeps 15 digits.
    assert_same(read(write(frame)), frame)


SAMPLE = pd.DataFrame(
    {"A": [1.5, 2.5, 3.5], "B": [4.25, np.nan, 6.0]}, pd.date_range("2020-01-14", periods=3)
).rename_axis("Date")
TEXT = SAMPLE.to_csv().encode()
FORMS = {
    "text": lambda: TEXT,
    "quoted": lambda: SAMPLE.stack().to_csv(quoting=csv.QUOTE_ALL, sep=";", decimal=",").encode(),
    "utf-16": lambda: TEXT.decode().encode("utf-16"),
    "gzip": lambda: gzip.compress(TEXT, mtime=0),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped(TEXT),
    "parquet": SAMPLE.to_parquet,
    "xlsx": lambda: as_xlsx(SAMPLE),
    "xls": lambda: as_xls(SAMPLE),
}


@pytest.mark.parametrize("form", FORMS)
def test_damaged_bytes_give_a_message_or_a_table(read, form):
    content, random, refused = FORMS[form](), np.random.default_rng(1), 0
    for _ in range(60):
        at, cut = random.integers(len(content)), random.choice([0, 1, 5, len(content)])
        try:
            table = read(content[:at] + random.bytes(random.integers(3)) + content[at + cut :])
        except InputError as error:
            refused += 1
            assert "KO.csv" in str(error)
        else:
            assert table.values.shape == (len(table.dates), len(table.columns))
    assert refused
