"""Forecasts made elsewhere, to the table that a backtest would have written."""

import difflib
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from corrrisk.data.files.account import listing, shared_warnings
from corrrisk.data.files.dates import not_a_date
from corrrisk.data.files.encoding import warn_of_guess
from corrrisk.data.files.limits import within_memory
from corrrisk.data.files.numbers import read_numbers
from corrrisk.data.files.opening import FRAME, open_sheet
from corrrisk.data.files.sheet import Sheet, as_index, named
from corrrisk.data.settings import ReadingSettings
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats

Column = Literal[
    "date", "model", "horizon", "level", "realized", "var", "es", "mean", "sigma", "pit"
]
_AMOUNTS: tuple[Column, ...] = ("realized", "var", "es", "mean", "sigma")
_KEYS = ["model", "horizon", "level", "date"]
_SUSPECT_RATIO = 15
"""A VaR this many times the returns' deviation, or this share of it, is in another unit."""
_LARGEST_RETURN = 0.5


class ForecastFileSettings(ReadingSettings):
    """How to read a table of forecasts."""

    columns: dict[Column, str] = Field(default_factory=dict)
    """The file's name for each of our columns that it calls something else."""
    level: float | None = Field(None, gt=0, lt=1)
    """The confidence level, for a file without such a column."""
    negative_var: bool = False
    """VaR and ES are written as returns: negative for a loss."""
    unit: Literal["decimal", "percent", "money"] = "decimal"
    """Of the returns, VaR, ES, mean and sigma alike."""


@dataclass(frozen=True, eq=False)
class ForecastFile:
    name: str
    forecasts: pd.DataFrame
    """The columns of `forecasts.csv`, with NaN for what the file does not give."""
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
        sheet = open_sheet(given, settings, "reading", settings.columns.get("date"))
        table = _columns(sheet, settings, name or "forecasts")
    table, warnings = _complete_rows(sheet, table)
    _check_rows(sheet, table)
    if settings.negative_var:
        table[["var", "es"]] *= -1
    _check_signs(sheet, table, settings)
    table.insert(7, "breach", (table["realized"] < -table["var"]).astype(np.int64))
    warnings += [*shared_warnings([sheet.account]), *_doubts(table, settings)]
    order = {model: rank for rank, model in enumerate(table["model"].unique())}
    table = table.sort_values(_KEYS, key=lambda key: key.map(order) if key.name == "model" else key)
    in_money = settings.unit == "money" or _too_large(table)
    return ForecastFile(
        name or "forecasts", table.reset_index(drop=True), in_money, tuple(warnings)
    )


def _find(sheet: Sheet, column: Column, settings: ForecastFileSettings) -> int | None:
    wanted = settings.columns.get(column, column)
    found = named(sheet.names, wanted)
    if len(found) > 1:
        raise InputError(f"{sheet.source}: two columns are called {wanted!r}. Keep one.")
    if found:
        return found[0]
    needed = column in ("date", "realized", "var") or (column == "level" and not settings.level)
    if needed or column in settings.columns:
        folded = [name.casefold() for name in sheet.names]
        close = difflib.get_close_matches(wanted.casefold(), folded, n=1)
        example = sheet.names[folded.index(close[0])] if close else "NAME"
        other = ", or give the level with --level 0.99" if column == "level" else ""
        raise InputError(
            f"{sheet.source} has no column {wanted!r}; it has {listing(sheet.names)}. "
            f"Name the right one with --column {column}={example}{other}."
        )
    return None


def _columns(sheet: Sheet, settings: ForecastFileSettings, name: str) -> pd.DataFrame:
    """Amounts written with a percent sign, or declared as percent, come back as decimals."""
    if (stamps := sheet.stamps()) is None:
        date = _find(sheet, "date", settings)
        problem = not_a_date(sheet.texts(date or 0)[0].as_py(), sheet.account)
        raise InputError(f"{sheet.place(0)}: {problem}")

    def numbers(column: Column, default: float = np.nan) -> Floats | float:
        if (position := _find(sheet, column, settings)) is None:
            return default
        found = read_numbers(sheet, [position])
        declared = settings.unit == "percent" and column in _AMOUNTS and not found.in_percent
        return found.values[:, 0] / (100 if declared else 1)

    if settings.level and _find(sheet, "level", settings) is not None:
        raise InputError(f"{sheet.source} has a column of levels already. Leave out --level.")
    models, which = [name], np.zeros(len(sheet), np.int64)
    if (model := _find(sheet, "model", settings)) is not None:
        models, which = sheet.labels(model)
        warn_of_guess(tuple(models), sheet.account)
    return pd.DataFrame(
        {
            "date": as_index(stamps),
            "model": [models[one] for one in which],
            "horizon": numbers("horizon", 1),
            "level": numbers("level", settings.level or np.nan),
            **{column: numbers(column) for column in (*_AMOUNTS, "pit")},
        }
    )


def _complete_rows(sheet: Sheet, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A forecast whose outcome is not yet known is common at the end of a file."""
    incomplete = table[["realized", "var"]].isna().any(axis=1).to_numpy()
    if incomplete.all():
        raise InputError(f"{sheet.source}: no row has both a realized return and a VaR.")
    if not incomplete.any():
        return table, []
    first = sheet.place(int(incomplete.argmax()))
    warning = f"Rows without a realized return or a VaR were left out: {incomplete.sum()}, first"
    return table[~incomplete].copy(), [f"{warning} at {first}."]


def _check_rows(sheet: Sheet, table: pd.DataFrame) -> None:
    def refuse(bad: "pd.Series[bool]", problem: str) -> None:
        if np.any(bad):
            raise InputError(f"{sheet.place(table.index[int(np.argmax(bad))])}: {problem}")

    refuse(table["model"] == "", "the model has no name. Give it one.")
    refuse(
        ~table["level"].between(0, 1, inclusive="neither"),
        "the level must be a confidence between 0 and 1: write 0.99 for the 99% VaR.",
    )
    horizon = table["horizon"]
    refuse(~(horizon.between(1, 10_000) & (horizon % 1 == 0)), "the horizon must be whole days.")
    table["horizon"] = horizon.astype(np.int64)
    refuse((table[list(_AMOUNTS)].abs() == np.inf).any(axis=1), "a value is infinite. Correct it.")
    refuse((table["pit"] < 0) | (table["pit"] > 1), "pit must lie between 0 and 1.")
    refuse(table["sigma"] < 0, "sigma must not be negative.")
    refuse(
        table.duplicated(_KEYS),
        "this date is repeated for the same model, horizon and level. Keep one row, or name the "
        "column that tells them apart with --column model=NAME.",
    )


def _check_signs(sheet: Sheet, table: pd.DataFrame, settings: ForecastFileSettings) -> None:
    """Refuse a sign that would make nearly every day a breach."""
    tails = table[table["level"] >= 0.9]
    for model, rows in tails.groupby("model", sort=False):
        if rows["var"].median() < 0:
            written = "positive" if settings.negative_var else "negative"
            cure = "Leave out" if settings.negative_var else "If that stands for a loss, add"
            raise InputError(
                f"{sheet.source}: the VaR of {model!r} is mostly {written}. {cure} --negative-var."
            )
        if (rows["es"] < 0).mean() > 0.5:
            raise InputError(
                f"{sheet.source}: the ES and the VaR of {model!r} have opposite signs. "
                "Write them the same way."
            )


def _too_large(table: pd.DataFrame) -> bool:
    return bool(table["realized"].abs().quantile(0.9) > _LARGEST_RETURN)


def _doubts(table: pd.DataFrame, settings: ForecastFileSettings) -> Iterator[str]:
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
        if rows["level"].iloc[0] >= 0.9 and not 1 / _SUSPECT_RATIO < ratio < _SUSPECT_RATIO:
            yield (
                f"{who}: VaR is typically {ratio:.3g} times the deviation of the realized values, "
                "where about 2 is usual. One of them is probably in another unit (percent or "
                "money); write both in the same."
            )
        if below := int((rows["es"] < rows["var"]).sum()):
            yield f"{who}: ES is below VaR on {below} of the days. Are the columns swapped?"
