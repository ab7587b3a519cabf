"""Bytes to text."""

import codecs
import re

from corrrisk.data.files import words
from corrrisk.data.files.account import Account
from corrrisk.errors import InputError

GUESSED = " (guessed)"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp950", "cp949", "cp1254", "cp1253"),
    *("euc_jp", "koi8_r", "cp850", "mac_roman"),
)
_SAMPLE = 1 << 14
_STRAY = re.compile("[\udc80-\udcff]")


def decode(content: bytes, account: Account) -> str:
    """The text, with every line ended by a line feed."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    stated = marked or account.settings.encoding or _unmarked_wide(content)
    encoding = stated or "utf-8"
    try:
        text = content.decode(encoding)
        text.encode()  # Escaping codecs can yield lone surrogates.
    except UnicodeError as error:
        if stated:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{account.source}, line {line}: this is not {encoding} text. Save the file "
                f"again, or set {account.key('encoding')} to the one it has."
            ) from None
        text, encoding = _in_code_page(content)
    account.facts["encoding"] = encoding
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if (null := text.find("\0")) >= 0:
        line = text.count("\n", 0, null) + 1
        raise InputError(
            f"{account.source}, line {line}: a null byte, so the file is damaged or is not text. "
            "Give a CSV, Parquet or Excel file."
        )
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _unmarked_wide(content: bytes) -> str | None:
    """In UTF-16 every other byte of a digit is zero."""
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if min(even, odd) * 4 >= max(even, odd) or max(even, odd) * 4 < len(sample):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _in_code_page(content: bytes) -> tuple[str, str]:
    """A table has too few letters for statistics, so take the code page that spells known words."""
    mixed = content.decode("utf-8", "surrogateescape")
    if 3 * len(_STRAY.findall(mixed)) <= len(mixed) - len(mixed.encode("ascii", "ignore")):
        # Most of it is UTF-8 after all: an edit or an appended line brought the rest.
        text = _STRAY.sub(lambda stray: _as_western(stray[0]), mixed)
        return text, "utf-8 with some cp1252" + GUESSED
    sample = content[:_SAMPLE]
    for page in sorted(_CODE_PAGES, key=lambda page: -_known_words(sample.decode(page, "ignore"))):
        try:
            return content.decode(page), page + GUESSED
        except UnicodeDecodeError:
            continue
    raise AssertionError("cp850 decodes every byte")


def _as_western(stray: str) -> str:
    return stray.encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _known_words(text: str) -> int:
    """Short words in Latin letters do not count: a wrong code page spells them by chance."""
    found = {word for word in re.findall(r"[^\W\d_]{2,}", text) if not word.isascii()}
    found = {word for word in found if len(word) > 3 or not words.plain(word).isascii()}
    return sum(bool(words.role_of(w)) or words.plain(w) in words.MONTH_NUMBERS for w in found)


def warn_of_guess(names: tuple[str, ...], account: Account) -> None:
    """A guessed code page matters only where it spells a name."""
    encoding = account.facts.get("encoding", "")
    if encoding.endswith(GUESSED) and (odd := [name for name in names if not name.isascii()]):
        account.warn(
            f"the file is not UTF-8 and was read as {encoding.removesuffix(GUESSED)}, which gives "
            f"the name {odd[0]!r}. If that is wrong, set {account.key('encoding')}."
        )
