"""Pydantic's errors, in the user's terms: the place, the key and the cure."""

import difflib
import re
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from corrrisk.spec.document import Document, KeyPath, Problem

_EXPECTED = "Input should be "
_SECTION = "a section of keys and values"
_SHAPES = {
    **dict.fromkeys(("model_type", "model_attributes_type", "dict_type"), _SECTION),
    **dict.fromkeys(("tuple_type", "list_type"), "a list such as [a, b]"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "a whole number"),
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    "none_required": "left out, or null",
    "path_type": "the path of a file",
}


def suggest(word: str, choices: Sequence[str]) -> str:
    """A sentence with the closest choice or, if none is close, with all of them."""
    by_case = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold(), by_case, n=1):
        return f"Did you mean {by_case[close[0]]!r}?"
    return f"Choose from: {', '.join(choices)}." if choices else "Remove it."


def explain(error: ValidationError, document: Document, root: type[BaseModel]) -> list[Problem]:
    """One problem per key: the complaints of a union's members become one sentence."""
    by_key: dict[KeyPath, list[ErrorDetails]] = {}
    for detail in error.errors(include_url=False):
        by_key.setdefault(_key(detail, document.value), []).append(detail)
    problems = []
    around = {key[:length] for key in by_key for length in range(len(key))}
    for key, details in by_key.items():
        # A fault further in shows which member of a union was meant, or why a list came out empty.
        if not (key in around and all(_is_echo(detail) for detail in details)):
            problems.append(Problem(document.place(key), key, _text(details, root)))
    return problems


def _is_echo(detail: ErrorDetails) -> bool:
    return detail["type"] in _SHAPES or detail["type"] in ("literal_error", "too_short")


def _key(detail: ErrorDetails, value: Any) -> KeyPath:
    """The error's location without the labels of union members, which the user never wrote."""
    key: list[str | int] = []
    tag_passed = False
    for part in detail["loc"]:
        if isinstance(value, dict) and not tag_passed and value.get("type") == part:
            tag_passed = True
        elif _holds(value, part):
            key.append(part)
            value, tag_passed = value[part], False
    if detail["type"] == "missing":
        key.append(detail["loc"][-1])
    elif detail["type"] == "union_tag_invalid" and isinstance(value, dict):
        key.append("type")
    return tuple(key)


def _holds(value: Any, part: str | int) -> bool:
    return (
        isinstance(part, int)
        if isinstance(value, list)
        else isinstance(value, dict) and part in value
    )


def _text(details: list[ErrorDetails], root: type[BaseModel]) -> str:
    for detail in details:
        if text := _specific_text(detail, root):
            return text
    given = details[0]["input"]
    wanted = " or ".join(dict.fromkeys(map(_wanted, details)))
    text = f"must be {wanted}, not {'empty' if given is None else reprlib.repr(given)}."
    hint = suggest(given, re.findall(r"'([^']*)'", wanted)) if isinstance(given, str) else ""
    return f"{text} {hint}" if hint.endswith("?") else text


def _specific_text(detail: ErrorDetails, root: type[BaseModel]) -> str | None:
    context = detail.get("ctx", {})
    match detail["type"]:
        case "extra_forbidden":
            sections = _sections_at(root, detail["loc"][:-1])
            keys = dict.fromkeys(key for section in sections for key in section.model_fields)
            return f"unknown key. {suggest(str(detail['loc'][-1]), list(keys))}"
        case "union_tag_invalid":
            types = re.findall(r"'([^']*)'", context["expected_tags"])
            return f"unknown type {context['tag']!r}. {suggest(context['tag'], types)}"
        case "union_tag_not_found":
            types = [tag for section in _sections_at(root, detail["loc"]) for tag in _tags(section)]
            return f"this section needs a type: one of {', '.join(types)}."
        case "too_long" if "max_length" in context:
            return f"has too many entries: the limit is {context['max_length']:,}. Remove some."
        case "missing":
            return "this key is required. Add it."
        case "value_error" | "assertion_error":
            return _sentence(str(context["error"]))
        case kind if kind in _SHAPES or kind.startswith("date_"):
            return None
    return None if detail["msg"].startswith(_EXPECTED) else _sentence(detail["msg"])


def _wanted(detail: ErrorDetails) -> str:
    if detail["loc"] == ("portfolio", "weights", "equal"):  # Its union tries one member only.
        return "'equal' or a weight per asset, such as {JPM: 0.6, KO: 0.4}"
    if detail["type"].startswith("date_"):
        return "a real date, written as YYYY-MM-DD"
    return _SHAPES.get(detail["type"], detail["msg"].removeprefix(_EXPECTED))


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def _sections_at(root: type[BaseModel], location: KeyPath) -> list[type[BaseModel]]:
    """The settings classes that may stand at a location of pydantic's, union labels included."""
    sections = [root]
    for part in location:
        if tagged := [section for section in sections if part in _tags(section)]:
            sections = tagged
        elif fields := [s.model_fields[str(part)] for s in sections if part in s.model_fields]:
            sections = [section for field in fields for section in _sections_in(field.annotation)]
    return sections


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    plain_class = get_origin(annotation) is None and isinstance(annotation, type)
    if plain_class and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _tags(section: type[BaseModel]) -> tuple[str, ...]:
    field = section.model_fields.get("type")
    return get_args(field.annotation) if field else ()
