"""Why two runs might differ: what their records say of spec, data and software."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Difference:
    """A dotted key, and its value in each record. None stands for an absent key too."""

    key: str
    before: Any
    after: Any


def differences(before: Any, after: Any, key: str = "") -> Iterator[Difference]:
    """Models are matched by name, so that a new one does not seem to change those after it."""
    if key == "models":
        before, after = _by_name(before), _by_name(after)
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        for name in {**before, **after}:
            inner = f"{key}.{name}" if key else name
            yield from differences(before.get(name), after.get(name), inner)
    elif before != after:
        yield Difference(key, before, after)


def _by_name(models: Any) -> Any:
    if isinstance(models, list) and all(isinstance(model, Mapping) for model in models):
        return {str(model.get("name")): model for model in models}
    return models
