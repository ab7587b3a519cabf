"""A YAML file or a mapping, with overrides, to a validated spec."""

import codecs
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError

from corrrisk.errors import InputError
from corrrisk.settings import Settings
from corrrisk.spec.document import MOST_DEPTH, Document, Problem, parse_yaml
from corrrisk.spec.json_schema import numeric_keys
from corrrisk.spec.limits import oversized
from corrrisk.spec.messages import explain
from corrrisk.spec.overrides import apply_override
from corrrisk.spec.schema import Spec

SpecSource = str | Path | Mapping[str, Any] | Spec
Root = TypeVar("Root", bound=Settings)

_MOST_BYTES = 1 << 20
_MOST_PROBLEMS_SHOWN = 40


@dataclass(frozen=True)
class Grammar(Generic[Root]):
    """What the loader must know of one kind of spec."""

    root: type[Root]
    path_keys: tuple[str, ...]
    """The dotted keys whose values are paths of files."""
    shortest: str
    """The shortest useful spec, shown to whoever gives something else."""


_PATH_KEYS = (
    "data.path",
    *(
        f"{book}.{key}.path"
        for book in ("portfolio", "portfolios.*")
        for key in ("weights", "holdings")
    ),
)
BACKTEST = Grammar(Spec, _PATH_KEYS, "data: {path: prices.csv}")


def load_spec(source: SpecSource, overrides: Sequence[str] = ()) -> Spec:
    """A backtest's spec; see `load_settings`."""
    return load_settings(BACKTEST, source, overrides)


def load_settings(
    grammar: Grammar[Root],
    source: str | Path | Mapping[str, Any] | Settings,
    overrides: Sequence[str] = (),
) -> Root:
    """Validate `source` after each `key.path=value` of `overrides`, or report every fault at once.

    Relative paths start at the folder of the file that holds them, or else at the working
    directory; they come back absolute.
    """
    root = grammar.root
    if isinstance(source, root) and not overrides:
        return source
    document = _read(Path(source), grammar) if isinstance(source, str | Path) else _adopt(source)
    for override in [overrides] if isinstance(overrides, str) else overrides:
        apply_override(document, override, root)
    _anchor_paths(document.value, grammar.path_keys, Path())
    document.problems += oversized(document, numeric_keys(root))
    try:
        spec = root.model_validate(document.value)
    except ValidationError as error:
        raise _refusal(document.problems + explain(error, document, root)) from None
    if document.problems:
        raise _refusal(document.problems)
    return spec


def _read(path: Path, grammar: Grammar[Root]) -> Document:
    document = parse_yaml(_text(path), str(path))
    if not isinstance(document.value, dict):
        raise InputError(
            f"{path} is not a spec. The shortest one is `{grammar.shortest}`; "
            "`corrrisk init DIR` writes examples."
        )
    document.value.setdefault("name", path.stem)
    _anchor_paths(document.value, grammar.path_keys, path.parent)
    return document


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) <= _MOST_BYTES:
            wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            return content.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise InputError(
            f"Cannot read the spec {path}: {error.strerror}. Give the path of a YAML file; "
            "`corrrisk init DIR` writes examples."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Give a YAML spec, saved as UTF-8.") from None
    raise InputError(f"{path} is over 1 MiB, too large for a spec. Data goes under data.path.")


def _adopt(source: object) -> Document:
    if not isinstance(source, Mapping | Settings):
        raise InputError(f"A spec is a path or a mapping, not a {type(source).__name__}.")
    return Document(_plain(source))


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts and lists, which overrides are free to change."""
    if depth > MOST_DEPTH:
        raise InputError(f"A spec may nest {MOST_DEPTH} deep. Look for one that holds itself.")
    if isinstance(value, BaseModel):
        given = value.model_fields_set | {"type"}
        return {key: _plain(item, depth + 1) for key, item in value if key in given}
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return value


def _anchor_paths(spec: dict[str, Any], keys: Sequence[str], folder: Path) -> None:
    for dotted in keys:
        *outer, key = dotted.split(".")
        sections: list[Any] = [spec]
        for name in outer:
            inner = (each.values() if name == "*" else [each.get(name)] for each in sections)
            sections = [each for found in inner for each in found if isinstance(each, dict)]
        for section in sections:
            if key in section:
                section[key] = _anchored(section[key], dotted, folder)


def _anchored(path: object, key: str, folder: Path) -> object:
    if isinstance(path, list):
        return [one if isinstance(one, list) else _anchored(one, key, folder) for one in path]
    if not isinstance(path, str | Path):
        return path
    if "\0" in str(path):
        raise InputError(f"{key} holds a null character. Write the file's name again.")
    # Unlike pathlib's, these raise nothing without a home folder or in a loop of links.
    whole = folder / os.path.expanduser(path)  # noqa: PTH111
    # A link keeps its own name, which may be an asset's.
    return os.path.normpath(Path(os.path.realpath(whole.parent), whole.name))


def _refusal(problems: list[Problem]) -> InputError:
    distinct = list(dict.fromkeys(problems))
    if len(distinct) == 1:
        return InputError(str(distinct[0]))
    shown = [*map(str, distinct[:_MOST_PROBLEMS_SHOWN])]
    shown += ["..."] * (len(distinct) > _MOST_PROBLEMS_SHOWN)
    return InputError("\n  ".join([f"The spec has {len(distinct):,} problems:", *shown]))
