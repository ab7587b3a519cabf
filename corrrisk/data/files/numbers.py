"""Cells to numbers, to the last bit. The whole file decides what a point and a comma mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrrisk.data.files import spelling
from corrrisk.data.files.account import MOST_PROBLEMS_SHOWN, listing, quote, refusal
from corrrisk.data.files.grid import Texts, as_flags, as_texts, matches, spread
from corrrisk.data.files.sheet import Sheet
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats

_PATTERNS = {".": spelling.WITH_POINT, ",": spelling.WITH_COMMA}
_MARK_NAMES = {".": "point", ",": "comma"}
_PLAIN = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?$"
_CELLS_FOR_EVIDENCE = 200_000
_PERCENT = 100.0

Describe = Callable[[int], str]


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats
    """(rows, columns), NaN where missing."""
    in_percent: bool
    """The cells carried percent signs, and have been divided by 100."""


def read_numbers(sheet: Sheet, columns: Sequence[int], marks: Sequence[str] = ()) -> Numbers:
    """`marks` stand for a missing value, besides the common ones and the user's."""
    grid, settings = sheet.grid, sheet.account.settings
    positions = grid.positions(sheet.rows, columns)
    cells = grid.texts.take(positions)
    values = np.full(len(cells), np.nan)
    known = [*spelling.MISSING_MARKS, *marks, *(m for m in settings.missing if isinstance(m, str))]
    pending = ~as_flags(pc.is_in(pc.utf8_lower(cells), as_texts([m.lower() for m in known])))
    if grid.typed is not None:
        typed = pending & grid.typed[positions]
        values[typed] = _floats(cells.filter(typed))
        pending &= ~typed
    written = np.flatnonzero(pending)

    def describe(cell: int) -> str:
        row, column = divmod(cell, len(columns))
        where = f"{sheet.place(row)}, column {quote(sheet.heading(columns[column]))}"
        return f"{where}: {quote(cells[cell].as_py())}"

    percent = np.zeros(len(cells), bool)
    if len(written):
        texts = cells.filter(pending)
        values[written] = _parse(texts, sheet, lambda at: describe(int(written[at])))
        percent[written] = as_flags(pc.match_substring(_normalized(texts), "%"))
    codes = [code for code in settings.missing if not isinstance(code, str)]
    values[np.isin(values, codes)] = np.nan
    if in_percent := bool(percent.any()):
        if (lacking := ~percent & (np.abs(values) > 0)).any():
            raise InputError(
                f"{describe(int(lacking.argmax()))} has no percent sign, but "
                f"{describe(int(percent.argmax()))} has. Write all values in one unit."
            )
        values /= _PERCENT
    return Numbers(values.reshape(len(sheet), len(columns)), in_percent)


def _floats(texts: Texts) -> Floats:
    return np.asarray(pc.cast(texts, pa.float64()).to_numpy())


def _parse(texts: Texts, sheet: Sheet, describe: Describe) -> Floats:
    account = sheet.account
    if account.settings.decimal != "," and matches(texts, _PLAIN).all():
        mark = account.settings.decimal or _decimal_mark(texts, sheet, describe)
        if mark == ".":
            account.facts["decimal mark"] = _MARK_NAMES[mark]
            return _floats(texts)
    _warn_of_currencies(texts, sheet)
    texts = pc.replace_substring_regex(_undressed(texts), spelling.OVERFLOW, "nan")
    mark = account.settings.decimal or _decimal_mark(texts, sheet, describe)
    account.facts["decimal mark"] = _MARK_NAMES[mark]
    special = matches(texts, spelling.INFINITE + "|^nan$")
    if len(bad := np.flatnonzero(~matches(texts, _PATTERNS[mark]) & ~special)):
        other = matches(texts, _PATTERNS["," if mark == "." else "."])
        mixed = (
            f"is not a number with a decimal {_MARK_NAMES[mark]}. Write all numbers the same "
            f"way, or set {account.key('decimal')}."
        )
        unknown = (
            f"is not a number. Correct it, or list it in {account.key('missing')} if it stands "
            "for no value."
        )
        shown = bad[:MOST_PROBLEMS_SHOWN].tolist()
        raise refusal(
            [f"{describe(at)} {mixed if other[at] else unknown}" for at in shown], len(bad)
        )
    for old, new in (("," if mark == "." else ".", ""), (" ", ""), ("'", ""), (mark, ".")):
        texts = pc.replace_substring(texts, old, new)
    return _floats(_replaced(texts, "[dD]", "e"))


def _warn_of_currencies(texts: Texts, sheet: Sheet) -> None:
    priced = texts.filter(matches(texts, spelling.CURRENCY))
    signs = pc.extract_regex(priced, f"(?P<sign>{spelling.CURRENCY})").field("sign").unique()
    if len(signs) > 1:
        sheet.account.warn(
            f"the values are in several currencies ({listing(signs.to_pylist())}), and were not "
            "converted."
        )


def _replaced(texts: Texts, pattern: str, replacement: str) -> Texts:
    """Matching is far quicker than replacing, and most patterns match nothing."""
    found = matches(texts, pattern).any()
    return pc.replace_substring_regex(texts, pattern, replacement) if found else texts


def _normalized(texts: Texts) -> Texts:
    if as_flags(pc.string_is_ascii(texts)).all():
        return texts
    for pattern, replacement in spelling.LOOKALIKES:
        texts = _replaced(texts, pattern, replacement)
    # Only full-width forms are folded: that would also turn the footnote of 12.5¹ into a digit.
    wide = pc.match_substring_regex(texts, r"^[ -~\x{ff01}-\x{ffe6}円元]*$")
    return pc.if_else(wide, pc.utf8_normalize(texts, "NFKC"), texts)


def _undressed(texts: Texts) -> Texts:
    texts = _normalized(texts)
    if matches(texts, r"[^-+0-9.,]|-$").any():
        for pattern, replacement in spelling.UNDRESSING:
            texts = _replaced(texts, pattern, replacement)
    return texts


def _votes(texts: Texts) -> tuple[int, int]:
    """How many cells are numbers only with a decimal point, and how many only with a comma."""
    point: Bools = matches(texts, spelling.WITH_POINT)
    comma: Bools = matches(texts, spelling.WITH_COMMA)
    return int((point & ~comma).sum()), int((comma & ~point).sum())


def _decimal_mark(texts: Texts, sheet: Sheet, describe: Describe) -> str:
    points, commas = _votes(texts.take(spread(len(texts), 1_000)))
    if not points and not commas:
        points, commas = _votes(texts)
    if points or commas:
        return "." if points >= commas else ","
    if not (doubtful := matches(texts, spelling.EITHER_WAY)).any():
        return "."
    points, commas = _votes(_undressed(_other_cells(sheet)))
    if bool(points) != bool(commas):
        return "." if points else ","
    key, separator = sheet.account.key("decimal"), sheet.grid.separator
    first = int(doubtful.argmax())
    if not matches(texts, ",").any():
        if separator == ",":
            return "."
        # Beside a bare 987, 1.012 is more likely a thousand and twelve.
        if separator not in (";", None) and doubtful.all():
            sheet.account.warn(
                f"every number has three decimals, like {texts[first].as_py()}. If the point "
                f"groups thousands instead, set {key} to ','."
            )
            return "."
    digits = texts[first].as_py()
    raise InputError(
        f"{describe(first)} is ambiguous: it may be {digits.replace(',', '.')} or "
        f"{digits.replace(',', '').replace('.', '')}, and no other cell tells. Set {key} to the "
        "decimal mark, '.' or ','."
    )


def _other_cells(sheet: Sheet) -> Texts:
    """Cells of all columns but the dates, also from rows that are not used."""
    grid = sheet.grid
    columns = [column for column in range(len(sheet.names)) if column not in sheet.date_columns]
    rows = sheet.all_rows[spread(len(sheet.all_rows), _CELLS_FOR_EVIDENCE // len(columns))]
    positions = grid.positions(rows, columns)
    return grid.texts.take(positions if grid.typed is None else positions[~grid.typed[positions]])
