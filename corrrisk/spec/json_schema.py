"""A spec's JSON Schema, for editors: pydantic's, with the short forms and the limits added."""

import ast
import inspect
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import ModelSchema

from corrrisk.settings import Settings
from corrrisk.spec.gates import BOUND_KEYS, TESTS
from corrrisk.spec.limits import largest

Node = dict[str, Any]

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_LISTS_OF_ONE = (
    *("levels", "horizons", "gates", "missing"),
    *("proxies", "responses", "lookbacks", "estimators", "neighbors", "trees"),
)
_NAMES = ("name", "model", "period", "assets", "column", "date_column", "ticker_column")
"""Text to us, which an editor's YAML reader may take for a number, a boolean or null."""


class _Described(GenerateJsonSchema):
    """Gives each key the docstring that follows it in its class.

    pydantic can read those itself, but does so on import, at half a second for every run.
    """

    def model_schema(self, schema: ModelSchema) -> Node:
        described = super().model_schema(schema)
        for kind in reversed(schema["cls"].__mro__):
            for key, text in _docstrings(kind) if issubclass(kind, Settings) else ():
                described["properties"].get(key, {})["description"] = text
        return described


def _docstrings(kind: type) -> Iterator[tuple[str, str]]:
    (definition,) = ast.parse(inspect.getsource(kind)).body
    for statement, following in pairwise(ast.iter_child_nodes(definition)):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                yield key, inspect.cleandoc(text)


def json_schema(root: type[Settings]) -> Node:
    schema = root.model_json_schema(schema_generator=_Described)
    for name, field in list(_fields(schema)):
        for node in list(_nodes(field)):
            _amend(name, node)
    sections = schema.get("$defs", {})
    if period := sections.get("Period"):
        date = {"type": ["string", "null"], "format": "date"}
        _or(period, {"type": "array", "items": date, "minItems": 2, "maxItems": 2})
    if gate := sections.get("Gate"):
        _shorten_gate(gate)
    return {"$schema": _DIALECT, **schema}


@cache
def numeric_keys(root: type[Settings]) -> frozenset[str]:
    """The names of the keys, in any section, that take a number."""
    fields = _fields(root.model_json_schema())
    return frozenset(name for name, field in fields if any(map(_is_number, _nodes(field))))


def _fields(schema: Node) -> Iterator[tuple[str, Node]]:
    for section in (schema, *schema.get("$defs", {}).values()):
        yield from section.get("properties", {}).items()


def _nodes(node: Node) -> Iterator[Node]:
    """The node, and those of its alternatives and items."""
    yield node
    inner = [node.get("items"), node.get("additionalProperties")]
    inner += [each for key in ("anyOf", "oneOf", "prefixItems") for each in node.get(key, ())]
    for each in inner:
        if isinstance(each, dict):
            yield from _nodes(each)


def _is_number(node: Node) -> bool:
    return node.get("type") in ("integer", "number")


def _amend(name: str, node: Node) -> None:
    if _is_number(node) and not node.keys() & {"maximum", "exclusiveMaximum", "const"}:
        node["maximum"] = largest(name)
    elif node.get("type") == "string" and name in _NAMES:
        node["type"] = ["string", "number", "boolean", "null"]
    elif "true" in node.get("enum", ()):
        _or(node, {"const": True})
    elif node.get("type") == "array" and name in _LISTS_OF_ONE:
        _or(node, node["items"])
    elif discriminator := node.pop("discriminator", None):
        node["required"] = ["type"]
        _or(node, {"enum": list(discriminator["mapping"])})


def _shorten_gate(gate: Node) -> None:
    keys = gate["properties"]
    keys["test"]["enum"] = [*TESTS, *(f"{t}_p" for t in TESTS if BOUND_KEYS.get(t) == "min_p")]
    keys["test"]["enum"].append("zone")
    keys.update({test: keys[bound] for test, bound in BOUND_KEYS.items()})
    gate["minProperties"] = len(gate.pop("required"))
    _or(gate, keys["test"])


def _or(node: Node, other: Node) -> None:
    """Let `other` stand in the node's place as well. Its description stays outermost."""
    rules = {key: node.pop(key) for key in list(node) if key not in ("description", "default")}
    node["anyOf"] = [rules, other]
