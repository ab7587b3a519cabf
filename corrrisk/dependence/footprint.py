"""How a model states the memory that it needs."""

from dataclasses import dataclass

DOUBLE = 8
"""Bytes."""


@dataclass(frozen=True)
class Footprint:
    """Bytes in one process, roughly."""

    held: float = 0.0
    """From one day to the next, and so beside what other models hold."""
    passing: float = 0.0
    """On top of that, while it computes."""

    @property
    def peak(self) -> float:
        return self.held + self.passing

    def __add__(self, other: "Footprint") -> "Footprint":
        """Of two that take turns."""
        return Footprint(self.held + other.held, max(self.passing, other.passing))


def pair_count(assets: int) -> int:
    return assets * (assets - 1) // 2
