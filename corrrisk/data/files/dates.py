"""A column of written dates to timestamps. The whole column decides the order of day and month."""

import datetime
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from corrrisk.data.files import days
from corrrisk.data.files.account import MOST_PROBLEMS_SHOWN, Account, quote, refusal
from corrrisk.data.files.grid import Texts, distinct, matches
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, Ints

Stamps = NDArray[np.datetime64]

_YEAR, _DAY, _MONTH = range(3)
_ORDERS = ("year, month, day", "day, month, year", "month, day, year")
_UNIX_ZERO = datetime.date(1970, 1, 1).toordinal()
_ROUGHER = 5
"""With the year at the wrong end, dates leap about: at least this many times as far."""
_LAST_MONTH = 12


@dataclass(frozen=True, eq=False)
class WrittenDates:
    """What each row's text can mean. Each distinct day and time has been parsed once."""

    texts: Texts
    which: Ints
    """(rows,): the row of `ordinals` and `styles` that belongs to each text."""
    ordinals: Ints
    """(distinct days, 3): if the year, the day or the month comes first; 0 if impossible."""
    styles: list[str]
    seconds: Floats
    """(rows,): since local midnight; NaN for an impossible time."""

    @property
    def possible(self) -> Bools:
        return np.asarray((self.ordinals.max(axis=1)[self.which] > 0) & ~np.isnan(self.seconds))

    def take(self, rows: Ints) -> "WrittenDates":
        texts, which = self.texts.take(rows), self.which[rows]
        return WrittenDates(texts, which, self.ordinals, self.styles, self.seconds[rows])


def parse_dates(texts: Texts, date_format: str | None = None) -> WrittenDates:
    if date_format is not None:
        written, which = distinct(texts)
        found, seconds = [_formatted(text, date_format) for text in written], np.zeros(len(texts))
    else:
        day_texts, seconds = texts, np.zeros(len(texts))
        if matches(texts, r":|[T ]\d{6}").any():
            parts = pc.extract_regex(texts, days.DAY_AND_CLOCK)
            day_texts, seconds = parts.field("day"), parse_clocks(parts.field("clock"))
        written, which = distinct(day_texts)
        found = [days.meanings(text, bare=True) for text in written]
    ordinals = np.array([one[:3] for one in found], np.int64).reshape(-1, 3)
    seconds += np.array([one.seconds for one in found])[which]
    return WrittenDates(texts, which, ordinals, [one.style for one in found], seconds)


def parse_clocks(texts: Texts) -> Floats:
    written, which = distinct(texts)
    return np.array([days.seconds_of(text) for text in written], np.float64)[which]


def parse_offsets(written: WrittenDates, clocks: Texts | None) -> Floats:
    """(rows,): the seconds by which each stamp is ahead of UTC; NaN where it does not say."""
    offsets = np.full(len(written.which), np.nan)
    if clocks is None and matches(written.texts, r"(?i)(:|[T ]\d{6}).*([-+z]|utc|gmt)").any():
        clocks = pc.extract_regex(written.texts, days.DAY_AND_CLOCK).field("clock")
    if clocks is not None:
        texts, which = distinct(clocks)
        offsets = np.array([days.offset_of(text) for text in texts], np.float64)[which]
    offsets[np.array([style == days.UNIX for style in written.styles])[written.which]] = 0.0
    return offsets


def _formatted(text: str, date_format: str) -> days.Meanings:
    """A workbook's true dates reach us in ISO form, whatever the format of its texts."""
    found = days.by_format(text, date_format)
    if found.style or date_format.startswith("%Y-"):
        return found
    return days.by_format(text, "%Y-%m-%d")


def not_a_date(text: str, account: Account) -> str:
    problem = f"{quote(text)} is not a date" if text else "the date is missing"
    return (
        f"{problem}. Correct or delete the row; if all dates are written so, set "
        f"{account.key('date_format')}, such as '%d%m%Y'."
    )


def settle(written: WrittenDates, place: Callable[[int], str], account: Account) -> Stamps:
    """(rows,) local times in microseconds, or a refusal that names the key which would help."""
    if len(bad := np.flatnonzero(~written.possible)):
        shown = bad[: MOST_PROBLEMS_SHOWN if len(bad) < len(written.which) else 1].tolist()
        problems = [f"{place(r)}: {not_a_date(written.texts[r].as_py(), account)}" for r in shown]
        raise refusal(problems, len(bad) if len(shown) > 1 else 1)
    used = pd.unique(written.which)
    styles = Counter(written.styles[one] for one in used)
    order = _order(written, used, place, account)
    ordinals = written.ordinals[written.which, order]
    named = [_ORDERS[order] if style == days.NUMERIC else style for style in styles]
    first = f"{datetime.date.fromordinal(ordinals[0])}"
    example = f"{quote(written.texts[0].as_py())} is {first}"
    account.facts["date format"] = f"{' and '.join(named)}: {example}"
    if days.SERIAL in styles:
        account.warn(f"the dates were read as Excel's serial numbers, so that {example}.")
    if "sheet" in account.facts and days.NUMERIC in styles:
        _refuse_half_converted(written, ordinals, place)
    micros = (ordinals - _UNIX_ZERO) * days.SECONDS_A_DAY * 10**6
    return np.asarray(micros + (written.seconds * 1e6).round().astype(np.int64), "datetime64[us]")


def _order(written: WrittenDates, used: Ints, place: Callable[[int], str], account: Account) -> int:
    ordinals, day_first = written.ordinals[used], account.settings.day_first
    allowed = {None: [_DAY, _MONTH, _YEAR], True: [_DAY], False: [_MONTH, _YEAR]}[day_first]
    orders = [order for order in allowed if ordinals[:, order].all()]
    if not orders:
        raise _contradiction(written, allowed, place, account)
    if _YEAR in orders and len(orders) > 1:
        paths = {order: np.abs(np.diff(ordinals[:, order])).sum() for order in orders}
        year_last = min(paths[order] for order in orders[:-1])
        if paths[_YEAR] * _ROUGHER < year_last:
            return _YEAR
        by_custom = day_first is not None or written.styles[used[0]] == days.NAMED
        if by_custom or year_last * _ROUGHER < paths[_YEAR]:
            orders.remove(_YEAR)
    differs = (written.ordinals[:, orders] != written.ordinals[:, orders[:1]]).any(axis=1)
    if not differs[used].any():
        return orders[0]
    row = int(differs[written.which].argmax())
    text, key = written.texts[row].as_py(), account.key("day_first")
    if orders == [_DAY, _MONTH] and re.match(r"\d\d?\. ?\d\d?\.", text):
        account.warn(
            f"no day is above 12, so dates such as {quote(text)} were read with the day first, "
            f"as is the custom with dots. Set {key} to true or false to settle it."
        )
        return _DAY
    readings = dict.fromkeys(written.ordinals[written.which[row], orders].tolist())
    either = " or ".join(f"{datetime.date.fromordinal(day)}" for day in readings)
    year = f", or {account.key('date_format')} if the year does" if _YEAR in orders else ""
    raise InputError(
        f"{place(row)}: the date {quote(text)} is ambiguous: it may be {either}, and no other row "
        f"tells. Set {key} to true if the day comes first, to false if the month does{year}."
    )


def _contradiction(
    written: WrittenDates, allowed: list[int], place: Callable[[int], str], account: Account
) -> InputError:
    fits = written.ordinals[written.which] > 0
    usual = max(allowed, key=lambda order: fits[:, order].sum())
    row = int(fits[:, usual].argmin())
    stated = account.settings.day_first is not None
    why = f"as {account.key('day_first')} asks" if stated else "like the other dates"
    return InputError(
        f"{place(row)}: {quote(written.texts[row].as_py())} cannot be read as {_ORDERS[usual]}, "
        f"{why}. Write all dates the same way."
    )


def _refuse_half_converted(
    written: WrittenDates, ordinals: Ints, place: Callable[[int], str]
) -> None:
    """Excel, given dates in a foreign order, swaps those that it can and leaves the rest text."""
    is_text = np.array([style == days.NUMERIC for style in written.styles])[written.which]
    early = pd.DatetimeIndex((ordinals - _UNIX_ZERO).astype("datetime64[D]")).day <= _LAST_MONTH
    if not is_text.all() and (is_text != early).all():
        raise InputError(
            f"{place(int(is_text.argmax()))}: the dates after the 12th are text, and the others "
            "are Excel dates, so Excel has probably swapped their day and month. Use the file "
            "that was imported, or import it again with the right order."
        )
