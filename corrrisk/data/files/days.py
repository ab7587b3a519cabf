"""One written date to the days that it can mean."""

import calendar
import datetime
import re
from typing import NamedTuple

from corrrisk.data.files import words

DAY_AND_CLOCK = (
    r"(?s)^(?P<day>.*?)(?P<clock>(?:[Tt_:]|[\s,]+(?:at |um )?)\d{1,2}:\d\d.*|[T ]\d{6}Z?)?$"
)
YEARS = range(1700, 2200)
SECONDS_A_DAY = 86_400
NUMERIC, SERIAL, NAMED = "numbers", "Excel serial number", "month by name"
UNIX = "Unix time, in UTC"

_DAY_AND_CLOCK = re.compile(DAY_AND_CLOCK)
_CLOCK = re.compile(
    r"\D*(\d{1,2}?):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?:[a-z]{1,5}|[a-z]+/[a-z_]+)?\s*(?:[-+]\d\d?(?::?\d\d)?)?\s*(?:\(.*\)|\[.*\]|[a-z]{3,4})?",
    re.I | re.A,
)
_OFFSET = re.compile(r"([-+])(\d\d?):?(\d\d)?(?!\d)|(?<![a-z])(z|utc|gmt)\s*$", re.I | re.A)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/. _]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.A)
_YEAR_MONTH = re.compile(r"(\d{4})(?:[-/]|-?m)(\d\d?)|(\d\d?)[-/](\d{4})", re.A)
_EASTERN = re.compile(
    words.plain(r"(\d{4}) ?(?:年|년) ?(\d\d?) ?(?:月|월) ?(?:(\d\d?) ?(?:日|일).{0,6})?"), re.A
)
_EXCEL_ZERO = datetime.date(1899, 12, 30).toordinal()
_UNIX_ZERO = datetime.date(1970, 1, 1).toordinal()
_LONGEST = 80


class Meanings(NamedTuple):
    """The day's ordinal if the year, the day or the month comes first; 0 if it then has none."""

    year_first: int = 0
    day_first: int = 0
    month_first: int = 0
    seconds: float = 0.0
    style: str = ""


def _certain(ordinal: int, style: str, seconds: float = 0.0) -> Meanings:
    return Meanings(ordinal, ordinal, ordinal, seconds, style) if ordinal else Meanings()


def full_year(short: int) -> int:
    """The latest year with these two digits that is not after next year."""
    latest = datetime.date.today().year + 1
    return latest - (latest - short) % 100


def _ordinal(year: str, month: str | int, day: str | None) -> int:
    """A month without a day is dated by its end, when its value is known."""
    if len(year) not in (2, 4) or len(day or "") > 2:
        return 0
    number = full_year(int(year)) if len(year) == 2 else int(year)
    try:
        of_month = int(day) if day else calendar.monthrange(number, int(month))[1]
        return datetime.date(number, int(month), of_month).toordinal() if number in YEARS else 0
    except ValueError:
        return 0


def meanings(text: str, bare: bool = False) -> Meanings:
    """`text` has no time of day. If `bare`, a plain number may be a date too."""
    if len(text) > _LONGEST:
        return Meanings()
    text = words.plain(text).strip("'=\" ")
    if not text.isascii():
        text = re.sub("[−–‐‑]", "-", text)
    if found := _THREE_NUMBERS.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4:
            return _certain(_ordinal(first, second, third), f"YYYY{mark}MM{mark}DD")
        orders = (first, second, third), (third, second, first), (third, first, second)
        year_first, day_first, month_first = (_ordinal(*order) for order in orders)
        return Meanings(year_first, day_first, month_first, 0.0, NUMERIC)
    if found := _YEAR_MONTH.fullmatch(text):
        return _certain(_ordinal(found[1] or found[4], found[2] or found[3], None), "month's end")
    if re.fullmatch(r"\d+([.,]\d+)?", text, re.A):
        return _from_number(text.replace(",", ".")) if bare else Meanings()
    if found := _EASTERN.fullmatch(text):
        return _certain(_ordinal(found[1], found[2], found[3]), "year, month, day")
    return _from_words(text)


def _from_number(text: str) -> Meanings:
    whole, _, fraction = text.partition(".")
    if len(whole) == 5:
        seconds = round(float("0." + fraction) * SECONDS_A_DAY)
        return _certain(_EXCEL_ZERO + int(whole), SERIAL, seconds)
    if len(whole) in (9, 10, 12, 13, 16, 18, 19) and not _is_compact(whole):
        per_second = 1000 ** ((len(whole) - 9) // 3)
        days, seconds = divmod(int(whole) // per_second, SECONDS_A_DAY)
        if days < (YEARS.stop - 1970) * 365:
            return _certain(_UNIX_ZERO + days, UNIX, seconds)
    if fraction.strip("0"):
        return Meanings()
    if len(whole) == 6:
        return _certain(_ordinal(whole[:4], whole[4:], None), "YYYYMM, as the month's end")
    if len(whole) in (8, 12, 14) and (clock := seconds_of(whole[8:])) is not None:
        return _certain(_ordinal(whole[:4], whole[4:6], whole[6:8]), "YYYYMMDD", clock)
    return Meanings()


def _is_compact(digits: str) -> bool:
    """202001021600 is a date and a time, though milliseconds of 1976 look the same."""
    return len(digits) == 12 and _ordinal(digits[:4], digits[4:6], digits[6:8]) > 0


def _from_words(text: str) -> Meanings:
    text = re.sub(r" ?\(\D{1,4}\)$", "", text)  # A weekday, as in 2020/01/06(月).
    names, numbers = re.findall(r"[^\W\d_]+", text), re.findall("[0-9]+", text)
    if any(name not in words.MONTH_NUMBERS and name not in words.DATE_FILLERS for name in names):
        return Meanings()
    if len(numbers) == 3 and (found := _THREE_NUMBERS.search(text)):
        rest = text.replace(found[0], "")
        return Meanings() if re.search(r"\d", rest) else meanings(found[0])
    months = [words.MONTH_NUMBERS[name] for name in names if name in words.MONTH_NUMBERS]
    if not months or len(numbers) not in (1, 2):
        return Meanings()
    month = months[-1]  # "mar" before another month is a Tuesday.
    if len(numbers) == 1:
        ordinal = _ordinal(numbers[0], month, None) if len(numbers[0]) == 4 else 0
        return _certain(ordinal, "month's end")
    year_first, year_last = (
        _ordinal(numbers[0], month, numbers[1]),
        _ordinal(numbers[1], month, numbers[0]),
    )
    if 4 in map(len, numbers):
        return _certain(year_first or year_last, NAMED)
    return Meanings(year_first, year_last, year_last, 0.0, NAMED)


def by_format(text: str, pattern: str) -> Meanings:
    try:
        moment = datetime.datetime.strptime(text, pattern)
    except (ValueError, re.error):
        return Meanings()
    year = f"{moment.year:04}"[2 if "%y" in pattern else 0 :]
    day = str(moment.day) if re.search("%[djcxwu]", pattern) else None
    seconds = moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
    return _certain(_ordinal(year, moment.month, day), pattern, seconds)


def seconds_of(clock: str) -> float | None:
    """Since local midnight; a time zone is accepted and left aside. None if it is no time."""
    if not clock:
        return 0.0
    found = _CLOCK.fullmatch(words.plain(clock)) if len(clock) <= _LONGEST else None
    if not found:
        return None
    hours, minutes = int(found[1]), int(found[2])
    seconds = float((found[3] or "0").replace(",", "."))
    if hours > 23 or minutes > 59 or seconds >= 60:
        return None
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "p")
    return hours * 3600 + minutes * 60 + seconds


def offset_of(clock: str) -> float | None:
    """The seconds by which a written time is ahead of UTC. None if it does not say."""
    if not (found := _OFFSET.search(clock)):
        return None
    seconds = int(found[2] or 0) * 3600 + int(found[3] or 0) * 60
    return -seconds if found[1] == "-" else seconds


def is_date(text: str, bare: bool = False) -> bool:
    parts = _DAY_AND_CLOCK.match(text[: 2 * _LONGEST])
    if parts is None or seconds_of(parts["clock"] or "") is None:
        return False
    return any(meanings(parts["day"], bare)[:3])
