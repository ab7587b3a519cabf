"""The choice among an asset's several columns, and what vendors hide in them."""

from collections.abc import Sequence

import numpy as np

from corrrisk.data.files import words
from corrrisk.data.files.account import listing, quote, suggestion
from corrrisk.data.files.numbers import Numbers, read_numbers
from corrrisk.data.files.sheet import Sheet, named
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats

_PREFERRED: dict[str, tuple[words.Role, ...]] = {
    "prices": ("adjusted", "close", "price", "value"),
    "simple_returns": ("return", "value"),
    "log_returns": ("log_return", "return", "value"),
}
_MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
_CRSP_PRICES = ("prc", "dlyprc", "mthprc", "altprc")
_CRSP_RETURNS = ("ret", "retx", "dlret", "dlretx", "dlyret", "mthret")
_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_CRSP_LETTERS = ("A", "B", "C", "D", "E", "P", "S", "T")
_NARROW_RANGE = 0.1
_ROWS_TO_JUDGE = 20


def choose_field(
    sheet: Sheet, columns: list[int], settings: DataSettings, tickers: Sequence[str]
) -> tuple[list[int], str | None]:
    """The columns of the field to use, and the entry of `assets` that chose it, if one did."""
    fields = list(dict.fromkeys(sheet.names[column] for column in columns))
    listed = [name for name in settings.assets or () if name not in tickers and named(fields, name)]
    if len(listed) > 1:
        raise InputError(
            f"data.assets: {listing(listed)} are all columns of {sheet.source}, which gives one "
            "value for each asset. Name one of them."
        )
    wanted = settings.column or (listed[0] if listed else None)
    if wanted is None:
        field = _by_kind(sheet, columns, fields, settings)
    elif found := named(fields, wanted):
        field = fields[found[0]]
    else:
        raise InputError(
            f"data.column: {sheet.source} has no column {wanted!r}. {suggestion(wanted, fields)}"
        )
    sheet.account.facts["column"] = field
    entry = listed[0] if listed and field == fields[named(fields, listed[0])[0]] else None
    return [column for column in columns if sheet.names[column] == field], entry


def _by_kind(sheet: Sheet, columns: list[int], fields: list[str], settings: DataSettings) -> str:
    numeric = fields
    if len(fields) > 1 and sheet.tickers is None:
        numeric = list(dict.fromkeys(sheet.names[c] for c in columns if not sheet.is_text(c)))
    if len(numeric) == 1:
        return numeric[0]
    # A heading that we do not know may still say that it is adjusted.
    adjusted = [f for f in fields if not words.role_of(f) and _says_adjusted(words.fold(f))]
    for role in _PREFERRED[settings.kind]:
        found = [fields[at] for at in words.with_role(fields, role)]
        if found := found or (adjusted if role == "adjusted" else []):
            _explain(sheet, found[0], role)
            return found[0]
    if settings.kind == "simple_returns":
        for field in (fields[at] for at in words.with_role(fields, "change")):
            if all("%" in cell for cell in sheet.sample(sheet.names.index(field))):
                _explain(sheet, field, "change")
                return field
    raise InputError(
        f"{sheet.source}: no column is known to hold {settings.kind.replace('_', ' ')}. Set "
        f"data.column to one of {listing(numeric or fields)}, or correct data.kind."
    )


def _says_adjusted(word: str) -> bool:
    adjusted = any(part in word for part in ("adj", "ajust", "bereinigt")) and "unadj" not in word
    return adjusted and any(part in word for part in ("clos", "clot", "cierre", "schluss", "price"))


def _explain(sheet: Sheet, field: str, role: words.Role) -> None:
    if role == "adjusted":
        what = f"the adjusted close, {quote(field)}, was used."
    elif role in ("close", "price"):
        what = (
            f"{quote(field)} was used, as no column is marked as adjusted. Unless it is, splits "
            "and dividends will look like losses."
        )
    else:
        what = f"the column {quote(field)} was used."
    sheet.account.warn(f"{what} Set data.column to choose.")


def read_values(sheet: Sheet, columns: Sequence[int]) -> Numbers:
    """Prices or returns, with vendors' codes for a missing value made NaN."""
    is_crsp = any(words.fold(name) in ("permno", "permco", "cusip") for name in sheet.names)
    field = words.fold(sheet.names[columns[0]]) if is_crsp else ""
    numbers = read_numbers(sheet, columns, _CRSP_LETTERS if field in _CRSP_RETURNS else ())
    values = numbers.values
    codes = [*_MISSING_CODES, *(_CRSP_CODES if field in _CRSP_RETURNS else ())]
    if field in _CRSP_PRICES:
        codes = [0.0]
        if quoted := int((values < 0).sum()):
            sheet.account.warn(
                f"{quoted} negative price(s) were read as positive: CRSP marks the middle of bid "
                "and ask with a minus."
            )
        np.abs(values, out=values)
    if (coded := np.isin(values, codes)).any():
        found = " or ".join(f"{code:g}" for code in np.unique(values[coded]))
        sheet.account.warn(f"{coded.sum()} cell(s) of {found} were read as missing values.")
        values[coded] = np.nan
    return numbers


def looks_like_bars(values: Floats) -> bool:
    """Whether the first four columns are one asset's open, high, low and close, in some order."""
    bars = values[:, :4][np.isfinite(values[:, :4]).all(axis=1)]
    if bars.shape[1] < 4 or len(bars) < _ROWS_TO_JUDGE or (bars <= 0).any():
        return False
    high, low = bars.max(axis=1, keepdims=True), bars.min(axis=1, keepdims=True)
    bounded = (bars == high).all(axis=0).any() and (bars == low).all(axis=0).any()
    return bool(bounded and np.median(1 - low / high) < _NARROW_RANGE)
