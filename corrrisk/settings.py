"""The base of every section of a spec."""

import json
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict


class Settings(BaseModel):
    """An immutable, hashable section in which unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def identity(self) -> str:
        """A text that is equal for equal settings, in this release and in later ones.

        Defaults are left out, so that adding a key to a model leaves its random streams alone.
        """
        return json.dumps(_chosen(self), sort_keys=True, default=str)


def _chosen(settings: Settings) -> dict[str, Any]:
    chosen = {}
    for key, field in type(settings).model_fields.items():
        value = getattr(settings, key)
        if key == "type" or value != field.get_default(call_default_factory=True):
            chosen[key] = _chosen(value) if isinstance(value, Settings) else value
    return chosen


def _expand_word(section: object) -> object:
    return {"type": section} if isinstance(section, str) else section


BareWord = BeforeValidator(_expand_word)
"""Lets `correlation: dcc` stand for `correlation: {type: dcc}`."""
