"""Past days' matrices, a few at a time. For 500 assets, a thousand of them would fill 2 GB."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from corrrisk.dependence.base import Evidence
from corrrisk.dependence.matrices import quadratic_forms
from corrrisk.numerics.arrays import Floats

_CELLS_AT_ONCE = 2**17
"""A megabyte, which stays in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Piece:
    """The (days, assets, assets) matrices of some consecutive days of a path."""

    matrices: Floats
    left: int
    """The days from the first of them to the end of the path."""

    def beside(self, values: Floats) -> Floats:
        """Its days' rows, of values that end with the path."""
        return values[-self.left :][: len(self.matrices)]


@runtime_checkable
class Streaming(Protocol):
    """A fit that can give its `path` without holding all of it."""

    def pieces(self, evidence: Evidence) -> Iterator[Piece]:
        """In the order of the days."""
        ...


def spans(days: int, assets: int) -> Iterator[slice]:
    """The days of each piece."""
    step = max(_CELLS_AT_ONCE // assets**2, 1)
    return (slice(first, min(first + step, days)) for first in range(0, days, step))


def joined(pieces: Iterable[Piece]) -> Floats:
    """The whole path."""
    path = np.empty(0)
    for piece in pieces:
        if not len(path):
            path = np.empty((piece.left, *piece.matrices.shape[1:]))
        piece.beside(path)[:] = piece.matrices
    return path


def projected(pieces: Iterable[Piece], exposures: Floats) -> Floats:
    """x'R x for each day of the path, with x from the last rows of the (days, assets) exposures."""
    return np.concatenate([quadratic_forms(p.matrices, p.beside(exposures)) for p in pieces])
