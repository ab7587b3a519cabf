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

from corrrisk.data.records import Records, read_records
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings

Column = Literal[
    "date", "model", "horizon", "level", "realized", "var", "es", "mean", "sigma", "pit"
]
_AMOUNTS: tuple[Column, ...] = ("realized", "var", "es", "mean", "sigma")
_KEYS = ["model", "horizon", "level", "date"]
_SUSPECT_RATIO = 15
"""A VaR this many times the returns' deviation, or this share of it, is in another unit."""
_LARGEST_RETURN = 0.5


class ForecastFileSettings(Settings):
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
    records = read_records(source if isinstance(source, pd.DataFrame) else Path(source))
    table = _columns(records, settings, name or "forecasts")
    table, warnings = _complete_rows(records, table)
    _check_rows(records, table)
    if settings.negative_var:
        table[["var", "es"]] *= -1
    if settings.unit == "percent":
        table[list(_AMOUNTS)] /= 100
    _check_signs(records, table, settings)
    table.insert(7, "breach", (table["realized"] < -table["var"]).astype(np.int64))
    warnings += _doubts(table, settings)
    order = {model: rank for rank, model in enumerate(table["model"].unique())}
    table = table.sort_values(_KEYS, key=lambda key: key.map(order) if key.name == "model" else key)
    in_money = settings.unit == "money" or _too_large(table)
    return ForecastFile(
        name or "forecasts", table.reset_index(drop=True), in_money, tuple(warnings)
    )


def _find(records: Records, column: Column, settings: ForecastFileSettings) -> int | None:
    wanted = settings.columns.get(column, column)
    folded = [name.casefold() for name in records.header]
    if folded.count(wanted.casefold()) > 1:
        raise InputError(f"{records.source}: two columns are called {wanted!r}. Keep one.")
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    needed = column in ("date", "realized", "var") or (column == "level" and not settings.level)
    if needed or column in settings.columns:
        close = difflib.get_close_matches(wanted.casefold(), folded, n=1)
        example = records.header[folded.index(close[0])] if close else "NAME"
        other = ", or give the level with --level 0.99" if column == "level" else ""
        raise InputError(
            f"{records.source} has no column {wanted!r}; it has {', '.join(records.header[:20])}. "
            f"Name the right one with --column {column}={example}{other}."
        )
    return None


def _columns(records: Records, settings: ForecastFileSettings, name: str) -> pd.DataFrame:
    def numbers(column: Column, default: float = np.nan) -> Floats | float:
        position = _find(records, column, settings)
        return default if position is None else records.numbers(position)

    date, model = _find(records, "date", settings), _find(records, "model", settings)
    assert date is not None
    if settings.level and _find(records, "level", settings) is not None:
        raise InputError(f"{records.source} has a column of levels already. Leave out --level.")
    return pd.DataFrame(
        {
            "date": records.dates(date),
            "model": name if model is None else [_name(text) for text in records.texts(model)],
            "horizon": numbers("horizon", 1),
            "level": numbers("level", settings.level or np.nan),
            **{column: numbers(column) for column in (*_AMOUNTS, "pit")},
        }
    )


def _name(text: str) -> str:
    """Without the apostrophe that our own files put before what looks like a formula."""
    return text[1:] if text[:1] == "'" and text[1:2] in tuple("=+-@") else text


def _complete_rows(records: Records, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A forecast whose outcome is not yet known is common at the end of a file."""
    incomplete = table[["realized", "var"]].isna().any(axis=1).to_numpy()
    if incomplete.all():
        raise InputError(f"{records.source}: no row has both a realized return and a VaR.")
    if not incomplete.any():
        return table, []
    first = records.place(int(incomplete.argmax()))
    warning = f"Rows without a realized return or a VaR were left out: {incomplete.sum()}, first"
    return table[~incomplete].copy(), [f"{warning} at {first}."]


def _check_rows(records: Records, table: pd.DataFrame) -> None:
    def refuse(bad: "pd.Series[bool]", problem: str) -> None:
        if np.any(bad):
            raise InputError(f"{records.place(table.index[int(np.argmax(bad))])}: {problem}")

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


def _check_signs(records: Records, table: pd.DataFrame, settings: ForecastFileSettings) -> None:
    """Refuse a sign that would make nearly every day a breach."""
    tails = table[table["level"] >= 0.9]
    for model, rows in tails.groupby("model", sort=False):
        if rows["var"].median() < 0:
            written = "positive" if settings.negative_var else "negative"
            cure = "Leave out" if settings.negative_var else "If that stands for a loss, add"
            raise InputError(
                f"{records.source}: the VaR of {model!r} is mostly {written}. "
                f"{cure} --negative-var."
            )
        if (rows["es"] < 0).mean() > 0.5:
            raise InputError(
                f"{records.source}: the ES and the VaR of {model!r} have opposite signs. "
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
