"""`--set key.path=value`: one change to a spec, before it is validated."""

import copy
from typing import Any

from corrrisk.errors import InputError
from corrrisk.settings import Settings
from corrrisk.spec.document import MOST_DEPTH, Document, KeyPath, Problem, parse_yaml
from corrrisk.spec.messages import suggest
from corrrisk.spec.presets import preset_sections

_WEIGHTS: KeyPath = ("portfolio", "weights")


def apply_override(document: Document, override: str, root: type[Settings]) -> None:
    """Change `document`, or add to its problems. The value is read as YAML."""
    place = f"--set {override}"
    dotted, equals, text = override.partition("=")
    words = dotted.strip().split(".")
    try:
        if len(words) > MOST_DEPTH:
            raise InputError(f"a spec may nest {MOST_DEPTH} deep. Shorten the key.")
        if not equals or not all(words):
            raise InputError("write it as key.path=value, for example backtest.window=500.")
        section, key = _descend(document, words, place, root)
    except InputError as error:
        document.problems.append(Problem(place, (), str(error)))
        return
    try:
        change = parse_yaml(text, "the value", key)
    except InputError as error:
        document.problems.append(Problem(place, (), str(error)))
        return
    section[key[-1]] = change.value
    outside = {path: at for path, at in document.places.items() if path[: len(key)] != key}
    document.places = outside | {key: place}
    document.problems += [Problem(place, fault.key, fault.text) for fault in change.problems]


def _descend(
    document: Document, words: list[str], place: str, root: type[Settings]
) -> tuple[Any, KeyPath]:
    """The mapping or list that holds the last key, made where absent, and the path to that key."""
    section, key = document.value, KeyPath()
    while True:
        step, words = _next_step(section, key, words)
        key = (*key, step)
        if not words:
            return section, key
        child = section[step] if isinstance(step, int) else section.get(step)
        if child is None:
            child = _implied(document.value, key, root)
            document.places[key] = place
        if isinstance(child, str):
            child = {} if key == _WEIGHTS else {"type": child}
        if not isinstance(child, dict | list):
            raise InputError(f"{'.'.join(map(str, key))} is a single value; set it as a whole.")
        section[step] = child
        section = child


def _next_step(section: Any, key: KeyPath, words: list[str]) -> tuple[str | int, list[str]]:
    """Names of assets and of models may hold dots, so a step can take several words."""
    if key == _WEIGHTS:
        return ".".join(words), []
    if isinstance(section, dict):
        return words[0], words[1:]
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in section]
    for length in range(len(words), 0, -1):
        if (name := ".".join(words[:length])) in names:
            return names.index(name), words[length:]
    if words[0] in map(str, range(len(section))):
        return int(words[0]), words[1:]
    known = [name for name in names if isinstance(name, str)]
    raise InputError(
        f"{'.'.join(map(str, key))} has no entry {words[0]!r}. "
        + suggest(words[0], [*known, *map(str, range(len(section)))])
    )


def _implied(spec: dict[str, Any], key: KeyPath, root: type[Settings]) -> Any:
    """What stands for an absent section, so that setting one key leaves the rest as they were."""
    if key == ("models",):
        raise InputError("the spec has no models. Set the section itself, as in method=t.")
    if len(key) != 1 and not (len(key) == 3 and key[0] == "models"):
        return {}
    name = str(key[-1])
    layers = [spec["models"][key[1]], spec] if len(key) == 3 else [spec]
    for layer in layers:
        if (given := layer.get(name) or preset_sections(layer).get(name)) is not None:
            return copy.deepcopy(given)
    field = root.model_fields.get(name)
    return getattr(field and field.get_default(call_default_factory=True), "type", {})
