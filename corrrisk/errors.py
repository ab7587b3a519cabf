"""The ways in which a run goes wrong, and the record of what was done about it."""

from dataclasses import dataclass
from typing import Literal


class InputError(ValueError):
    """A bad spec, file or option. The message names the place and the cure; the exit code is 2."""


class RunError(RuntimeError):
    """The machine, not the input, stopped the run. No traceback helps; the exit code is 1."""


class FitError(ArithmeticError):
    """A model could not be estimated on one window. The backtest falls back and records it."""


@dataclass(frozen=True)
class Note:
    """One departure from the model as specified. The backtest adds the date and the model.

    A fallback uses other parameters or another model; a repair mends the model's own output.
    """

    kind: Literal["fallback", "repair"]
    reason: str
    used: str
    asset: str = ""
