"""Forecasts made elsewhere, to the table that a backtest would have written."""

import hashlib
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from corrrisk.data.files.account import listing, shared_warnings
from corrrisk.data.files.dates import not_a_date
from corrrisk.data.files.encoding import warn_of_guess
from corrrisk.data.files.limits import within_memory
from corrrisk.data.files.numbers import read_numbers
from corrrisk.data.files.opening import FRAME, open_sheet
from corrrisk.data.files.sheet import Sheet, as_index
from corrrisk.data.forecast_columns import (
    LONGEST_HORIZON,
    Column,
    ForecastFileSettings,
    find_column,
    names_losses,
    var_columns,
)
from corrrisk.data.forecast_days import SERIES_KEYS, is_idle, is_missing, within_records
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats, Ints

_AMOUNTS: tuple[Column, ...] = ("realized", "var", "es", "mean", "sigma")
_OF_ONE_MODEL: tuple[Column, ...] = ("mean", "sigma", "pit")
_KEYS = [*SERIES_KEYS, "date"]
_OWN_COLUMNS = {*_KEYS, *_AMOUNTS, "breach", "pit"}
_TAIL_LEVEL = 0.9
_SUSPECT_RATIO = 15
"""A VaR this many times the returns' deviation, or this share of it, is in another unit."""
_SUSPECT_RATE = 0.3
"""A negative VaR that is breached on this share of the days stands for a loss."""
_SUSPECT_CORRELATION, _DAYS_TO_TELL = 0.4, 100
"""Sums over two days or more have a correlation of at least 0.5 with the one before."""
_LARGEST_RETURN = 0.5
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class ForecastFile:
    name: str
    forecasts: pd.DataFrame
    """The columns of `forecasts.csv`, with NaN for what the file does not give.

    A row without `realized` or `var` is a missing day; rows outside the record are left out.
    """
    in_money: bool
    warnings: tuple[str, ...]

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.forecasts.to_csv(index=False).encode()).hexdigest()


def load_forecasts(
    source: str | Path | pd.DataFrame, settings: ForecastFileSettings
) -> ForecastFile:
    name = "forecasts" if isinstance(source, pd.DataFrame) else Path(source).name.split(".")[0]
    given = source if isinstance(source, pd.DataFrame) else Path(source)
    with within_memory(str(given) if isinstance(given, Path) else FRAME):
        sheet = open_sheet(given, settings, "reading", settings.heading("date"))
        table = _table(sheet, settings, name or "forecasts")
    if is_missing(table["realized"], table["var"]).all():
        raise InputError(f"{sheet.source}: no row has both a realized return and a VaR.")
    own = _is_a_backtests(sheet, table)
    table = _with_keys(table)
    _check_rows(sheet, table, own)
    table = table.astype({"horizon": np.int64})
    order = {model: rank for rank, model in enumerate(table["model"].unique())}
    table = table.sort_values(_KEYS, key=lambda key: key.map(order) if key.name == "model" else key)
    table, warnings = within_records(table, sheet.place)
    table = _with_our_signs(table.drop(columns="line").reset_index(drop=True), settings)
    missing, idle = (test(table["realized"], table["var"]) for test in (is_missing, is_idle))
    table.insert(7, "breach", ((table["realized"] < -table["var"]) & ~idle).astype(np.int64))
    judged = table[~(missing | idle)]
    if not own or settings.negative_var:
        _check_signs(sheet, judged, settings)
    warnings += [*shared_warnings([sheet.account]), *_doubts(judged, settings, own)]
    in_money = settings.unit == "money" or _too_large(judged)
    return ForecastFile(name or "forecasts", table, in_money, tuple(warnings))


def _table(sheet: Sheet, settings: ForecastFileSettings, name: str) -> pd.DataFrame:
    """A row for each of the sheet's rows and VaR columns; `line` is the sheet's row.

    Amounts written with a percent sign, or declared as percent, come back as decimals.
    """
    if (stamps := sheet.stamps()) is None:
        date = find_column(sheet, "date", settings)
        problem = not_a_date(sheet.texts(date or 0)[0].as_py(), sheet.account)
        raise InputError(f"{sheet.place(0)}: {problem}")

    def numbers(column: Column, position: int | None) -> Floats:
        if position is None:
            return np.full(len(sheet), np.nan)
        found = read_numbers(sheet, [position])
        declared = settings.unit == "percent" and column in _AMOUNTS and not found.in_percent
        return found.values[:, 0] / (100 if declared else 1)

    columns: tuple[Column, ...] = ("model", "horizon", "level", "realized", *_OF_ONE_MODEL)
    at = {column: find_column(sheet, column, settings) for column in columns}
    series = var_columns(sheet, settings)
    _drop_what_has_no_owner(sheet, at, len({each.model for each in series}))
    if names_losses(outcome := sheet.names[at["realized"] or 0]) and not settings.positive_losses:
        sheet.account.warn(
            f"{outcome!r} was read as a profit, negative for a loss. If a loss is positive there, "
            "add --positive-losses."
        )
    shared = {column: numbers(column, at[column]) for column in columns[1:]}
    _check_agrees(sheet, "level", shared["level"], settings.level or ())
    _check_agrees(sheet, "horizon", shared["horizon"], [settings.horizon])
    if outcome == "realized_money" and "value" in sheet.names:  # A backtest's other unit.
        value = read_numbers(sheet, [sheet.names.index("value")]).values[:, 0]
        shared["mean"], shared["sigma"] = value * shared["mean"], value * shared["sigma"]
    models, which = [""], np.zeros(len(sheet), np.int64)
    if at["model"] is not None:
        models, which = sheet.labels(at["model"])
        warn_of_guess(tuple(models), sheet.account)
        _warn_of_respellings(sheet, models, which)
    tables = []
    for each in series:
        names = [model and ": ".join(filter(None, [model, each.model])) for model in models]
        table: dict[str, object] = {
            "date": as_index(stamps),
            "model": (each.model or name)
            if at["model"] is None
            else np.array(names, object)[which],
            "horizon": (settings.horizon or 1) if at["horizon"] is None else shared["horizon"],
            "level": each.level or shared["level"],
            "realized": shared["realized"],
            "var": numbers("var", each.var),
            "es": numbers("es", each.es),
            **{str(column): shared[column] for column in _OF_ONE_MODEL},
            "line": np.arange(len(sheet)),
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def _warn_of_respellings(sheet: Sheet, models: Sequence[str], which: Ints) -> None:
    """A name that is typed in two ways takes days, and perhaps breaches, out of its record."""
    first: dict[str, str] = {}
    for code, model in enumerate(models):
        plain = unicodedata.normalize("NFKC", model).casefold().rstrip(".")
        if (other := first.setdefault("".join(plain.split()), model)) != model:
            sheet.account.warn(
                f"{model!r} ({sheet.place(int(np.argmax(which == code)))}) and {other!r} are "
                "judged as two models. If they are one, spell them alike."
            )


def _drop_what_has_no_owner(sheet: Sheet, at: dict[Column, int | None], models: int) -> None:
    unowned = [sheet.names[position] for key in _OF_ONE_MODEL if (position := at[key]) is not None]
    if models > 1 and unowned:
        sheet.account.warn(f"{listing(unowned)} may be of any of the models, and went unread.")
        at.update(dict.fromkeys(_OF_ONE_MODEL))


def _check_agrees(sheet: Sheet, key: str, written: Floats, given: Sequence[float | None]) -> None:
    for value in filter(None, given):
        if len(other := np.flatnonzero(np.abs(written - value) > _ROUNDING)):
            raise InputError(
                f"{sheet.place(other[0])}: the {key} is {written[other[0]]:g}, but --{key} says "
                f"{value:g}. Leave out --{key}."
            )


def _is_a_backtests(sheet: Sheet, table: pd.DataFrame) -> bool:
    """Whether the sheet has the columns of `forecasts.csv`, and its `breach` bears out our signs.

    A model may forecast anything, so such a file is not refused for how its numbers look.
    """
    if not set(sheet.names) >= _OWN_COLUMNS or sheet.is_text(at := sheet.names.index("breach")):
        return False
    written = read_numbers(sheet, [at]).values[table["line"].to_numpy(), 0]
    agrees = written == (table["realized"] < -table["var"])
    return bool((agrees | is_idle(table["realized"], table["var"])).all())


def _with_keys(table: pd.DataFrame) -> pd.DataFrame:
    """A missing day's row may be blank but for its date. It stands for every series it fits."""
    keys = table[SERIES_KEYS].mask(table[SERIES_KEYS] == "")
    blank = keys.isna().any(axis=1) & is_missing(table["realized"], table["var"])
    if not blank.any():
        return table
    parts = [table[~blank]]
    for _, series in keys[~blank].dropna().drop_duplicates().iterrows():
        fits = (keys.isna() | (keys == series)).all(axis=1)
        parts.append(table[blank & fits].assign(**{key: series[key] for key in SERIES_KEYS}))
    filled = pd.concat(parts, ignore_index=True)
    return filled[~(filled.duplicated(_KEYS) & (filled.index >= len(parts[0])))]


def _with_our_signs(table: pd.DataFrame, settings: ForecastFileSettings) -> pd.DataFrame:
    table["pit"] = table["pit"].clip(0, 1)
    if settings.negative_var:
        table[["var", "es"]] *= -1
    if settings.positive_losses:
        table[["realized", "mean"]] *= -1
        table["pit"] = 1 - table["pit"]
    return table


def _check_rows(sheet: Sheet, table: pd.DataFrame, own: bool) -> None:
    def refuse(bad: "pd.Series[bool]", problem: str) -> None:
        if np.any(bad):
            raise InputError(f"{sheet.place(table['line'][bad].min())}: {problem}")

    refuse(table["model"] == "", "the model has no name. Give it one.")
    refuse(
        ~table["level"].between(0, 1, inclusive="neither"),
        "the level must be a confidence between 0 and 1: write 0.99 for the 99% VaR.",
    )
    horizon = table["horizon"]
    refuse(
        ~(horizon.between(1, LONGEST_HORIZON) & (horizon % 1 == 0)),
        "the horizon must be whole days.",
    )
    infinite = (table[list(_AMOUNTS)].abs() == np.inf).any(axis=1)
    refuse(infinite & (not own), "a value is infinite. Correct it.")
    refuse((table["pit"] - 0.5).abs() > 0.5 + _ROUNDING, "pit must lie between 0 and 1.")
    refuse(table["sigma"] < 0, "sigma must not be negative.")
    refuse(
        table.duplicated(_KEYS),
        "this date is repeated for the same model, horizon and level. Keep one row, or name the "
        "column that tells them apart with --column model=NAME.",
    )


def _check_signs(sheet: Sheet, table: pd.DataFrame, settings: ForecastFileSettings) -> None:
    """Refuse a sign that would make a breach of most days. Steady gains do have a negative VaR."""
    for _, rows in table[table["level"] >= _TAIL_LEVEL].groupby(SERIES_KEYS, sort=False):
        model = rows["model"].iloc[0]
        if rows["var"].median() < 0 and rows["breach"].mean() > _SUSPECT_RATE:
            written = "positive" if settings.negative_var else "negative"
            cure = "Leave out" if settings.negative_var else "If that stands for a loss, add"
            raise InputError(
                f"{sheet.source}: the VaR of {model!r} is mostly {written}. {cure} --negative-var."
            )
        if ((rows["es"] < 0) & (rows["var"] > 0)).mean() > 0.5:
            raise InputError(
                f"{sheet.source}: the ES and the VaR of {model!r} have opposite signs. "
                "Write them the same way."
            )


def _too_large(table: pd.DataFrame) -> bool:
    return bool(table["realized"].abs().quantile(0.9) > _LARGEST_RETURN)


def _doubts(table: pd.DataFrame, settings: ForecastFileSettings, own: bool) -> Iterator[str]:
    if settings.unit != "money" and _too_large(table):
        yield (
            "The realized values are too large for returns in this unit, so they are shown as "
            "they stand. Say what they are with --unit percent or --unit money."
        )
    for (model, level), rows in table.groupby(["model", "level"], sort=False):
        who, rate = f"{model!r} at level {level:g}", rows["breach"].mean()
        if rows["level"].iloc[0] < 0.5:
            meant = ", and its breaches fit that" if rate < 0.5 else ""
            yield f"{who}: a level is a confidence. For losses, write 1 − {level:g}{meant}."
            continue
        deviation, typical = rows["realized"].std(), rows["var"].abs().median()
        ratio = typical / deviation if deviation > 0 and typical > 0 else 1.0
        suspect = not (own or 1 / _SUSPECT_RATIO < ratio < _SUSPECT_RATIO)
        if suspect and rows["level"].iloc[0] >= _TAIL_LEVEL:
            yield (
                f"{who}: VaR is typically {ratio:.3g} times the deviation of the realized values, "
                "where about 2 is usual. One of them is probably in another unit (percent or "
                "money); write both in the same."
            )
        gains = int((rows["var"] < 0).sum())
        if 0 < gains < len(rows) / 2 and not own and rows["level"].iloc[0] >= _TAIL_LEVEL:
            yield f"{who}: VaR is negative on {gains} of the days, so a gain. Check its sign."
        if below := int((rows["es"] < rows["var"]).sum()):
            yield f"{who}: ES is below VaR on {below} of the days. Are the columns swapped?"
    if not own and settings.horizon is None:
        yield from _undeclared_horizon(table)


def _undeclared_horizon(table: pd.DataFrame) -> Iterator[str]:
    for _, rows in table[table["horizon"] == 1].groupby(SERIES_KEYS, sort=False):
        ranks = rows["realized"].rank().to_numpy() - (len(rows) + 1) / 2
        if (
            len(rows) >= _DAYS_TO_TELL
            and ranks[1:] @ ranks[:-1] > _SUSPECT_CORRELATION * ranks @ ranks
        ):
            yield (
                f"{rows['model'].iloc[0]!r}: each outcome resembles the one before, as overlapping "
                "sums of several days do. If that is what they are, give the days with --horizon."
            )
            return
