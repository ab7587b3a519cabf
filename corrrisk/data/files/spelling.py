"""The ways in which a number, or the lack of one, is written. Python and Arrow share them."""

import re
import unicodedata

MISSING_MARKS = (
    *("", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "nat", "null", "(null)", "none"),
    *("nil", "missing", "\\n", ".", "..", "...", "-", "--", "---", "–", "—", "−", "?", "nd"),
    *("n/d", "n.d.", "k.a.", "n.v.", "s/d", "н/д", "#n/a", "#na", "#nv", "#n/d", "#n/b", "#н/д"),
    *("#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?", "#wert!", "#valeur!", "$-"),
    *("#n/a n/a", "#n/a n.a.", "#n/a invalid security", "#n/a field not applicable"),
)
OVERFLOW = r"^\*{3,}$"
"""What Fortran writes in place of a number."""

CURRENCY = (
    "(?:(?:US|CA|AU|HK|NZ|NT|MX|[ACRS])?\\$|[€£¥₹₩₽₺₪฿₫円元]|zł|Kč|Ft|kr\\.?|S?Fr\\.?|Rs\\.?|руб\\.?|"
    "USD|EUR|GB[PpX]|CHF|JPY|CNY|RMB|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|INR|KRW|"
    "BRL|MXN|ZAR)"
)
_EXPONENT = r"(?:[eEdD][-+]?[0-9]{1,3})?"


def _digits(decimal: str, thousands: str) -> str:
    groups = "|".join(f"(?:{mark}[0-9]{{3}})+" for mark in (thousands, " ", "'"))
    lakhs = f"[1-9][0-9]?(?:{thousands}[0-9]{{2}})+{thousands}[0-9]{{3}}"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{groups})|{lakhs})"
    return f"(?:{whole}(?:{decimal}[0-9]*)?|{decimal}[0-9]+){_EXPONENT}"


WITH_POINT = "^[-+]?" + _digits(r"\.", ",") + "$"
WITH_COMMA = "^[-+]?" + _digits(",", r"\.") + "$"
EITHER_WAY = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
INFINITE = r"(?i)^[-+]?inf(inity)?$"

LOOKALIKES = (
    ("[−–‒—‐‑﹣]", "-"),
    ("[\xa0\u2007\u2009\u202f]", " "),
    ("[’ʼ`´]", "'"),
    ("[\u200b\u200e\u200f]", ""),
)
UNDRESSING = (
    (r'^="(.*)"$', r"\1"),
    (r"^'", ""),
    (f"^([-+(]?) ?{CURRENCY} ?", r"\1"),
    (f" ?{CURRENCY}([-)]?)$", r"\1"),
    (r" ?%(\)?)$", r"\1"),
    (r"^%", ""),
    (r"^\( ?([0-9.,].*?) ?\)$", r"-\1"),
    (r"^([0-9.,].*)-$", r"-\1"),
    (r"^([-+]) ", r"\1"),
)
"""Replacements that leave only a sign, digits and marks."""

_BARE = re.compile(f"{WITH_POINT}|{WITH_COMMA}")
_CLEANING = [(re.compile(pattern), new) for pattern, new in (*LOOKALIKES, *UNDRESSING)]
_LONGEST = 400


def is_number(cell: str) -> bool:
    """Whether one cell is a number with either decimal mark. This finds tables, never values."""
    if len(cell) > _LONGEST or not re.search(r"\d", cell):
        return False
    if _BARE.match(cell):
        return True
    cell = unicodedata.normalize("NFKC", cell)
    for pattern, replacement in _CLEANING:
        cell = pattern.sub(replacement, cell)
    return _BARE.match(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_MARKS
