import numpy as np
import pytest

from corrrisk.errors import InputError


def dated(*dates):
    return "date;A\n" + "".join(f"{date};1.5\n" for date in dates)


def valued(*cells, separator=";"):
    rows = [f'2020-01-{day:02}{separator}"{cell}"\n' for day, cell in enumerate(cells, 1)]
    return f"date{separator}A\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        *("2020-03-31", "2020/3/31", "2020.03.31", "20200331", "202003", "2020-03", "2020M03"),
        *("31.03.2020", "31/3/2020", "03/31/2020", "3/31/20", "31-Mar-20", "31MAR2020", "Mar 2020"),
        *("March 31st, 2020", "Tue, 31 Mar 2020", "31. März 2020", "31 mars 2020", "31 mrt 2020"),
        *("mar., 31 de marzo de 2020", "31 марта 2020 г.", "Di 31.03.2020", "2020年3月31日"),
        *("２０２０／０３／３１", "2020/03/31(火)", "2020년 3월 31일", "43921", "43921.75"),
        *("1585612800", "1585612800000", "2020-03-31T23:30:00-05:00", "2020-03-31 00:00:00+09:00"),
        *("2020-03-31T00:00:00.000Z", "3/31/2020 4:00 PM", "31MAR2020:16:00:00", "20200331 160000"),
        "Tue Mar 31 2020 00:00:00 GMT+0200 (CEST)",
    ],
)
def test_a_date_is_read_however_it_is_spelled(read, held, text):
    assert held(read(dated(text))) == {"A": {"2020-03-31": 1.5}}


@pytest.mark.parametrize(
    ("dates", "settings", "first"),
    [
        (["01/02/2020", "13/02/2020"], {}, "2020-02-01"),
        (["01/02/2020", "01/13/2020"], {}, "2020-01-02"),
        (["01/02/2020", "01/03/2020"], {"day_first": True}, "2020-02-01"),
        (["01/02/2020", "01/03/2020"], {"day_first": False}, "2020-01-02"),
        (["15/01/20", "16/01/20", "17/01/20"], {}, "2020-01-15"),
        (["15/01/20", "15/01/21", "15/01/22"], {}, "2015-01-20"),
        (["12/31/62", "01/03/00"], {}, "1962-12-31"),
        (["02012020", "03012020"], {"date_format": "%d%m%Y"}, "2020-01-02"),
        (["Jan-62", "Feb-62"], {"date_format": "%b-%y"}, "1962-01-31"),
    ],
)
def test_the_whole_column_or_a_key_settles_the_order(read, dates, settings, first):
    assert f"{read(dated(*dates), **settings).dates[0]:%Y-%m-%d}" == first


def test_rows_before_the_start_still_count_as_evidence(read, held):
    text = "date;A\n31/01/2020;1,5\n01/02/2020;1,234\n"
    assert held(read(text, start="2020-02-01")) == {"A": {"2020-02-01": 1.234}}


def test_dots_mean_the_day_first_and_say_so(read):
    table = read(dated("01.02.2020", "01.03.2020"))
    assert table.dates.month.tolist() == [2, 3] and "data.day_first" in table.warnings[0]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["01/02/2020", "01/03/2020"], "line 2.*ambiguous.*data.day_first"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], "line 4.*cannot be read as day, month"),
        (["2020-02-30", "2020-03-02", "2020-03-03"], "line 2: '2020-02-30' is not a date"),
        (["2020-02-27", "2020-02-30", "2020-03-03"], "line 3: '2020-02-30' is not a date"),
        (["2020-02-27", "2020-02-28", "2020-02-30"], "line 4: '2020-02-30' is not a date"),
        (["2020-02-27", "", "2020-03-03"], "line 3: the date is missing"),
        (["02012020", "03012020"], "not a date.*data.date_format"),
        (["2020-01-02 09:30", "2020-01-02 09:35"], "intraday bars"),
    ],
)
def test_doubtful_dates_are_refused(read, dates, message):
    with pytest.raises(InputError, match=message):
        read(dated(*dates))


@pytest.mark.parametrize(
    "text",
    [
        *("-1234.5", "-1,234.50", "-1.234,5", "-1 234,5", "-1\u202f234,5", "-1'234.5", "−1234.5"),
        *("(1,234.50)", "($1,234.50)", "-$1,234.50", "$-1234.5", "-1.234,50 €", "EUR -1234,5"),
        *("1234.5-", "-1.2345E+03", "-1.2345D3", "-1,2345e3", "－１２３４．５", "'-1234.5"),
    ],
)
def test_a_number_is_read_however_it_is_spelled(read, text):
    assert read(valued(text)).values.tolist() == [[-1234.5]]


@pytest.mark.parametrize("mark", ["", "NA", "null", ".", "#N/A", "n.a.", "—", "-99.99", "*****"])
def test_a_missing_value_is_counted(read, mark):
    table = read(valued("1.5", mark, "2.5"))
    np.testing.assert_array_equal(table.values[:, 0], [1.5, np.nan, 2.5])
    assert dict(table.reading[0].facts)["missing cells"] == "1"


def test_the_user_may_name_further_marks(read):
    table = read(valued("1.5", "Closed", "0.00"), missing=["closed", 0])
    np.testing.assert_array_equal(table.values[:, 0], [1.5, np.nan, np.nan])


def test_percent_signs_divide_by_a_hundred(read):
    table = read(valued("1,5 %", "(2,5%)", "0"))
    assert table.in_percent and table.values[:, 0].tolist() == [0.015, -0.025, 0]


@pytest.mark.parametrize(
    ("text", "settings", "first"),
    [
        (valued("1,234", "12.5"), {}, 1234),
        (valued("1,234", "0,123"), {}, 1.234),
        (valued("1.234", "1.234.567"), {}, 1234),
        (valued("1.234", "1.235", separator=","), {}, 1.234),
        (valued("1,234", "1,235"), {"decimal": ","}, 1.234),
        (valued("1.234", "1.235"), {"decimal": ","}, 1234),
        ("Datum;Schluss;Volumen\n2020-01-02;1,234;1.458.905\n", {}, 1.234),
    ],
)
def test_the_whole_file_or_a_key_settles_the_decimal_mark(read, text, settings, first):
    assert read(text, **settings).values[0, 0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (valued("1,234", "1,235"), "line 2.*ambiguous.*data.decimal"),
        (valued("1,234", "1,235", separator=","), "ambiguous"),
        (valued("987", "1.012"), "ambiguous"),
        (valued("1.5", "1.6", "1,7"), "line 4.*not a number with a decimal point"),
        (valued("1.5%", "0.016"), "line 3.*no percent sign"),
        (valued("1.5", "1_0", "12.5¹", "1.2M", "1,23.4"), r"(?s)4 problems.*line 3.*line 6"),
    ],
)
def test_doubtful_numbers_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
