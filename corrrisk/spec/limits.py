"""How large a spec's numbers may be: well above real use, and below what would hang or overflow.

Each model states the bounds that its mathematics needs. These hold for every key, new ones too.
"""

from collections.abc import Iterator
from typing import Any

from corrrisk.spec.document import Document, KeyPath, Problem

LARGEST = 10**6
_LARGEST_BY_KEY = {
    "seed": 2**64 - 1,
    **dict.fromkeys(("weights", "holdings", "value"), 10**18),
    **dict.fromkeys(("trees", "n_estimators", "replications"), 10_000),
    "resamples": 100_000,
    "missing": 10**308,  # A vendor's mark for a missing value, such as 1e30.
}
_AMOUNTS = (("portfolio", "weights"), ("portfolio", "holdings"))


def largest(name: str) -> int:
    """The greatest size of a number under this key."""
    return _LARGEST_BY_KEY.get(name, LARGEST)


def oversized(document: Document, schema_keys: frozenset[str]) -> Iterator[Problem]:
    """`schema_keys` are those that take numbers, under which quoted digits count as one too."""
    for key, value in _leaves(document.value, ()):
        names = [part for part in key if isinstance(part, str)]
        within = ("portfolio", *key[2:]) if key[:1] == ("portfolios",) else key
        name = str(within[1]) if within[:2] in _AMOUNTS else names[-1] if names else ""
        # scikit-learn checks its own parameters, of which only the number of trees costs memory.
        counts = name == "n_estimators" or (name in schema_keys and "params" not in names)
        if counts and _size(value) > largest(name):
            text = f"is too large: the limit is {largest(name):,}. Write a smaller number."
            yield Problem(document.place(key), key, text)


def _leaves(value: Any, key: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, (*key, step if isinstance(value, list) else str(step)))
    else:
        yield key, value


def _size(value: Any) -> float:
    try:
        return abs(value if isinstance(value, int) else float(value))
    except (TypeError, ValueError):
        return 0
