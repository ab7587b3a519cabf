"""YAML text to plain values that remember their lines.

PyYAML only parses here. Its own reading of scalars would turn the tickers ON, NO and 0700 into
True, False and 448, leave 1e-4 a string and let a repeated key win in silence.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from corrrisk.errors import InputError

KeyPath = tuple[str | int, ...]

_TEXT_KEYS = frozenset(
    {"name", "model", "period", "assets", "path"}
    | {"column", "date_column", "ticker_column", "encoding", "separator"}
)
"""Their values are names, however much they look like numbers."""
_ASSET_COUNTS = (("process", "assets"), ("data", "simulated", "assets"))
_NULLS = frozenset({"", "~", "null"})
_BOOLEANS = {"true": True, "True": True, "false": False, "False": False}
_WHOLE = r"(0|[1-9][0-9]{0,17})"
_INTEGER = re.compile(rf"[-+]?{_WHOLE}")
_FLOAT = re.compile(rf"[-+]?({_WHOLE}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_PLAIN_TAGS = frozenset(f"tag:yaml.org,2002:{kind}" for kind in ("str", "seq", "map"))
_NO_TAGS = "YAML tags are not allowed. Write the plain value."
_MERGE_KEY = "<<"
MOST_DEPTH = 32
_MOST_KEY_CHARACTERS = 256
_MOST_CHARACTERS = 4096
_MOST_VALUES = 100_000


@dataclass(frozen=True)
class Problem:
    """One fault of a spec. `place` is a file with its line, or an option."""

    place: str
    key: KeyPath
    text: str

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.place, ".".join(map(str, self.key)), self.text)))


@dataclass
class Document:
    """A spec on its way to validation, with the place where each key was given."""

    value: Any = None
    places: dict[KeyPath, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def place(self, key: KeyPath) -> str:
        """Where `key` was given or, failing that, the closest section around it."""
        prefixes = (key[:length] for length in range(len(key), -1, -1))
        return next((self.places[prefix] for prefix in prefixes if prefix in self.places), "")


def parse_yaml(text: str, source: str, key: KeyPath = ()) -> Document:
    """Read one YAML document, which is to stand at `key` of a spec."""
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, source)) from None
    except (yaml.YAMLError, ValueError, OverflowError):  # The last two, from "\UFFFFFFFF".
        raise InputError(f"{source} holds a control character. Save it as plain text.") from None
    except RecursionError:
        raise InputError(f"{source} is nested over {MOST_DEPTH} deep. Flatten it.") from None
    builder = _Builder(source, Document(places={key: source}))
    builder.document.value = None if root is None else builder.build(root, key, 0)
    return builder.document


def _syntax_message(error: yaml.MarkedYAMLError, source: str) -> str:
    line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
    context = ""
    if error.context and error.context_mark:
        context = f" ({error.context} from line {error.context_mark.line + 1})"
    return (
        f"{source}{line}: not valid YAML: {error.problem}{context}. Check the indentation (spaces, "
        "not tabs) and the brackets, and quote text that holds signs such as : [ or #."
    )


@dataclass
class _Builder:
    source: str
    document: Document
    values: int = 0

    def build(self, node: yaml.Node, key: KeyPath, depth: int) -> Any:
        self._count(node, depth)
        if node.tag not in _PLAIN_TAGS:
            self._report(node, key, _NO_TAGS)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth)
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                self.document.places[*key, index] = self._place(item)
            return [self.build(item, (*key, at), depth + 1) for at, item in enumerate(node.value)]
        assert isinstance(node, yaml.ScalarNode)
        self._limit_length(node, _MOST_CHARACTERS)
        return node.value if node.style else _plain_scalar(node.value, key)

    def _mapping(self, node: yaml.MappingNode, key: KeyPath, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for label, item in sorted(node.value, key=lambda pair: pair[0].value != _MERGE_KEY):
            self._limit_length(label, _MOST_KEY_CHARACTERS)
            if not isinstance(label, yaml.ScalarNode):
                self._report(label, key, "a key must be a word. Put it in quotes.")
            elif label.tag not in _PLAIN_TAGS:
                self._report(label, key, _NO_TAGS)
            elif label.value == _MERGE_KEY:
                self._count(label, depth)
                merged |= self._merged(item, key, depth)
            elif label.value in own:
                self._report(label, (*key, label.value), "this key is given twice. Keep one.")
            else:
                self.document.places[*key, label.value] = self._place(label)
                own[label.value] = self.build(item, (*key, label.value), depth + 1)
        return merged | own

    def _merged(self, node: yaml.Node, key: KeyPath, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for part in reversed(node.value) if isinstance(node, yaml.SequenceNode) else [node]:
            if isinstance(part, yaml.MappingNode):
                merged |= self.build(part, key, depth + 1)
            else:
                self._report(part, key, "<< merges sections only. Give it an alias of one.")
        return merged

    def _count(self, node: yaml.Node, depth: int = 0) -> None:
        """Every step counts, since an alias can repeat any of them without end."""
        self.values += 1
        if depth > MOST_DEPTH or self.values > _MOST_VALUES:
            raise InputError(
                f"{self._place(node)}: a spec may nest {MOST_DEPTH} deep and hold "
                f"{_MOST_VALUES:,} values. Look for an alias that repeats itself."
            )

    def _limit_length(self, node: yaml.Node, most: int) -> None:
        if isinstance(node, yaml.ScalarNode) and len(node.value) > most:
            raise InputError(
                f"{self._place(node)}: this text is over {most:,} characters long. Shorten it, or "
                "look for a quote that is not closed."
            )

    def _place(self, node: yaml.Node) -> str:
        return f"{self.source}, line {node.start_mark.line + 1}"

    def _report(self, node: yaml.Node, key: KeyPath, text: str) -> None:
        self._count(node)
        self.document.problems.append(Problem(self._place(node), key, text))


def _plain_scalar(text: str, key: KeyPath) -> Any:
    """Dates stay text too, so that validation reports a bad one with its key."""
    if key[-2:-1] in (("assets",), ("path",)) or (key[-2:-1] == ("missing",) and text in _NULLS):
        return text
    if text in _NULLS:
        return None
    if key and key[-1] in _TEXT_KEYS and key not in _ASSET_COUNTS:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return _BOOLEANS.get(text, text)
