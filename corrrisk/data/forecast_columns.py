"""Which column of a file of forecasts holds what. Several VaRs may stand side by side."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from corrrisk.data.files.account import listing
from corrrisk.data.files.sheet import Sheet, named
from corrrisk.data.settings import ReadingSettings
from corrrisk.errors import InputError

Column = Literal[
    "date", "model", "horizon", "level", "realized", "var", "es", "mean", "sigma", "pit"
]
LONGEST_HORIZON = 10_000

_VAR_WORD = re.compile(r"(?<![a-z])var(?![a-z])", re.IGNORECASE)
_LEVEL_WORD = re.compile(
    r"(?<![\d.,])(?:0[.,]?)?(9\d|(?<=0[.,])9)(?:[.,_]?([1-9]\d?|0))?(?!\d)\s?%?"
)
"""From 90% up, written as 99, 97.5%, 975, 97_5 or 0.975."""
_OWN_EXTRAS = ("var_se", "var_money")

_Several = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
_AsGiven = PlainSerializer(lambda values: values[0] if len(values) == 1 else list(values), Any)


class ForecastFileSettings(ReadingSettings):
    """How to read a table of forecasts."""

    columns: dict[Column, Annotated[tuple[str, ...], Field(min_length=1), _Several, _AsGiven]] = (
        Field(default_factory=dict)
    )
    """The file's name for each of our columns that it calls something else.

    `var` may list several, and `es` then lists as many, with "" for a VaR that has none.
    """
    level: Annotated[tuple[Annotated[float, Field(gt=0, lt=1)], ...], _Several, _AsGiven] | None = (
        None
    )
    """The confidence level, for a file without such a column; or one for each VaR column."""
    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON)
    """The days that each forecast covers, for a file without such a column. By default, 1."""
    negative_var: bool = False
    """VaR and ES are written as returns: negative for a loss."""
    positive_losses: bool = False
    """The outcome is written as a loss: positive when money was lost. So are `mean` and `pit`."""
    unit: Literal["decimal", "percent", "money"] = "decimal"
    """Of the returns, VaR, ES, mean and sigma alike."""

    @model_validator(mode="after")
    def _one_column_each(self) -> Self:
        for column, names in self.columns.items():
            if len(set(names)) > 1 and column not in ("var", "es"):
                raise ValueError(
                    f"the column {column} is named twice, as {listing(names)}; keep one. Only var "
                    "and es may have several"
                )
        return self

    def heading(self, column: Column) -> str | None:
        return self.columns[column][0] if column in self.columns else None


@dataclass(frozen=True)
class VarColumn:
    """One VaR column and its ES, as positions in the sheet."""

    var: int
    es: int | None
    level: float | None
    """None if the sheet has a column of levels."""
    model: str
    """Empty unless the columns are those of several models."""


def find_column(sheet: Sheet, column: Column, settings: ForecastFileSettings) -> int | None:
    """The position of a column that there is one of; None if it is optional and absent."""
    wanted = settings.heading(column) or column
    if column in ("date", "realized") or column in settings.columns:
        return _position(sheet, column, wanted)
    return _optional(sheet, wanted)


def var_columns(sheet: Sheet, settings: ForecastFileSettings) -> list[VarColumn]:
    """Columns at one level are different models; at different levels, they are one model's."""
    positions = _var_positions(sheet, settings)
    if (realized := find_column(sheet, "realized", settings)) in positions:
        raise InputError(
            f"{sheet.source}: {sheet.names[realized or 0]!r} cannot be both the outcome and a VaR. "
            "Name each with --column."
        )
    headings = [sheet.names[position] for position in positions]
    levels = _levels(sheet, headings, settings)
    models, shortfalls = _models(headings, levels), _es_positions(sheet, headings, settings)
    if max(Counter(zip(models, levels, strict=True)).values()) > 1:
        raise InputError(
            f"{sheet.source}: two of {listing(headings)} are the same model at the same level. "
            "Name those to judge with --column var=NAME."
        )
    others = [name for name in _var_headings(sheet) if name not in headings]
    if others and "var" not in settings.columns:
        sheet.account.warn(
            f"{listing(others)} may hold a VaR too, but only {listing(headings)} was read. To "
            "judge several columns, give --column var=NAME for each."
        )
    return list(map(VarColumn, positions, shortfalls, levels, models))


def _optional(sheet: Sheet, wanted: str) -> int | None:
    found = named(sheet.names, wanted)
    if len(found) > 1:
        raise InputError(f"{sheet.source}: two columns are called {wanted!r}. Keep one.")
    return found[0] if found else None


def _position(sheet: Sheet, column: Column, wanted: str) -> int:
    if (found := _optional(sheet, wanted)) is None:
        raise _no_column(sheet, column, wanted)
    return found


def _no_column(sheet: Sheet, column: Column, wanted: str) -> InputError:
    folded = [name.casefold() for name in sheet.names]
    close = difflib.get_close_matches(wanted.casefold(), folded, n=1)
    cure = f"--column {column}={sheet.names[folded.index(close[0])] if close else 'NAME'}"
    if column == "level":
        cure += ", or give the level with --level 0.99 (or one for each VaR column, in order)"
    elif column == "var":
        cure += ", once for each if there are several"
    elif column == "realized" and (losses := list(filter(names_losses, sheet.names))):
        cure = f"--column realized={losses[0]}, and add --positive-losses if a loss is positive"
    return InputError(
        f"{sheet.source} has no column {wanted!r}; it has {listing(sheet.names)}. "
        f"Name the right one with {cure}."
    )


def names_losses(heading: str) -> bool:
    """Whether a heading speaks of losses, and not of profits as well."""
    text = heading.casefold()
    return "loss" in text and not any(word in text for word in ("profit", "gain"))


def _var_headings(sheet: Sheet) -> list[str]:
    return [name for name in sheet.names if _VAR_WORD.search(name) and name not in _OWN_EXTRAS]


def _var_positions(sheet: Sheet, settings: ForecastFileSettings) -> list[int]:
    """Unasked, several are taken only if each heading is `var` and a level, as `VaR 99%` is."""
    wanted = settings.columns.get("var", ("var",))
    if "var" not in settings.columns and not named(sheet.names, "var"):
        wanted = tuple(filter(_is_var_and_level, sheet.names)) or wanted
    return [_position(sheet, "var", name) for name in wanted]


def _stated_level(heading: str) -> float | None:
    found = _LEVEL_WORD.findall(heading)
    return float(f"0.{''.join(found[0])}") if len(found) == 1 else None


def _rest(heading: str) -> str:
    """What a heading says besides `var` and its level."""
    pieces = _LEVEL_WORD.sub("\0", _VAR_WORD.sub("\0", heading)).split("\0")
    said = [piece.strip(" _-.,:") for piece in pieces if any(map(str.isalnum, piece))]
    return "_".join(
        each if each.count("(") == each.count(")") else each.strip(" ()") for each in said
    )


def _is_var_and_level(heading: str) -> bool:
    return bool(_VAR_WORD.search(heading) and _stated_level(heading) and not _rest(heading))


def _levels(
    sheet: Sheet, headings: list[str], settings: ForecastFileSettings
) -> list[float | None]:
    given = list(settings.level or ())
    if len(set(given)) > 1 and len(given) != len(headings):
        raise InputError(
            f"--level is given as {' and '.join(map(str, given))}, but the VaR is in "
            f"{listing(headings)}. Give one level, or one for each --column var=NAME, in order."
        )
    if find_column(sheet, "level", settings) is not None:
        return [None] * len(headings)
    if not given:
        if not all(map(_is_var_and_level, headings)):  # The 94 of `var_ewma_94` is no level.
            raise _no_column(sheet, "level", "level")
        return list(map(_stated_level, headings))
    levels = given if len(given) == len(headings) else given[:1] * len(headings)
    for heading, level in zip(headings, levels, strict=True):
        if _VAR_WORD.search(heading) and _stated_level(heading) not in (None, level):
            if _is_var_and_level(heading):
                raise InputError(
                    f"{sheet.source}: --level {level} contradicts the heading {heading!r}. Leave "
                    "out --level, or choose the column with --column var=NAME."
                )
            sheet.account.warn(
                f"{heading!r} was read as a VaR at level {level}. If it is at another, give "
                "--level once for each VaR column, in order."
            )
    return list(levels)


def _models(headings: list[str], levels: list[float | None]) -> list[str]:
    if len(set(levels)) == 1:
        return headings if len(headings) > 1 else [""]
    pairs = list(zip(headings, levels, strict=True))
    if all(_stated_level(heading) == level for heading, level in pairs):
        return list(map(_rest, headings))
    return [""] * len(headings) if len(set(levels)) == len(levels) else headings


def _es_positions(
    sheet: Sheet, headings: list[str], settings: ForecastFileSettings
) -> list[int | None]:
    """Unless they are named, the ES of `var_99` is `es_99`, and that of a lone VaR is `es`."""
    if (wanted := settings.columns.get("es")) is not None:
        if len(wanted) != len(headings):
            raise InputError(
                f"--column es is given as {listing(wanted)}, but the VaR is in "
                f"{listing(headings)}. Give one ES for each VaR, in order; `es=` stands for none."
            )
        return [_position(sheet, "es", name) if name else None for name in wanted]
    twins = [
        _optional(sheet, _VAR_WORD.sub("es", name)) if _VAR_WORD.search(name) else None
        for name in headings
    ]
    plain = _optional(sheet, "es")
    if plain is None or plain in twins or None not in twins:
        return twins
    if len(headings) > 1:  # To leave it unread could hide an ES that fails.
        raise InputError(
            f"{sheet.source}: {sheet.names[plain]!r} may belong to any of {listing(headings)}. "
            "Give --column es=NAME for each VaR, in order; `es=` stands for none."
        )
    return [plain]
