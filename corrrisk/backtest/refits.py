"""Fitting a model day after day, each time from where it last succeeded."""

from collections.abc import Callable
from typing import Generic, TypeVar

from corrrisk.errors import FitError, Note

Fit = TypeVar("Fit")


class Refits(Generic[Fit]):
    def __init__(self) -> None:
        self._assets: tuple[str, ...] = ()
        self._good: Fit | None = None

    def attempt(
        self, assets: tuple[str, ...], fit: Callable[[Fit | None], Fit]
    ) -> tuple[Fit, tuple[Note, ...]]:
        """Fit from the last good fit on these assets, then from scratch; else raise `FitError`."""
        if assets != self._assets:
            self._assets, self._good = assets, None
        notes: tuple[Note, ...] = ()
        if self._good is not None:
            try:
                self._good = fit(self._good)
            except FitError as error:
                notes = (Note("fallback", str(error), "other starting values"),)
            else:
                return self._good, ()
        self._good = fit(None)
        return self._good, notes
