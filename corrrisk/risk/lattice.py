"""Innovation laws as spectra on an even lattice, where adding variables multiplies spectra.

A spectrum is in numpy's convention, E exp(−i u x), at the lattice's frequencies u.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import fft, special

from corrrisk.marginals.laws.base import Law
from corrrisk.numerics.arrays import Complexes, Floats, read_only

SCORES = read_only(np.linspace(-7.0, 7.0, 513))
"""The normal scores at which a law's quantiles are tabulated. 1e-12 lies beyond each end."""
_POINTS = 4096
_REFINEMENT = 4
"""The inverse transform is read off this many times more finely than the lattice."""
_ATOMS_PER_STEP = 2
_DIFFERENCE = 1e-5

# Fades the spectrum out before the highest frequency, so that a kink rings only in its own
# neighbourhood. It leaves the first seven moments alone.
_FADE = np.exp(-36 * np.linspace(0, 1, _POINTS // 2 + 1) ** 8)
# Turns densities at points into the masses of the fine cells that start at those points.
_HALF_TURNS = np.arange(_POINTS // 2 + 1) / (_POINTS * _REFINEMENT)
_TO_CELLS = _FADE * np.sinc(_HALF_TURNS) * np.exp(1j * math.pi * _HALF_TURNS)


@runtime_checkable
class Spectral(Protocol):
    """A law with a characteristic function in closed form."""

    @property
    def reach(self) -> float:
        """Less than 1e-10 of the mass lies further from 0."""
        ...

    def characteristic(self, frequency: Floats) -> Complexes: ...


@lru_cache(maxsize=1024)
def quantile_table(law: Law) -> Floats:
    return read_only(law.quantile(special.ndtr(SCORES)))


@dataclass(frozen=True)
class Lattice:
    """Gives the cdf of a sum between ±`trusted`.

    A transform wraps around, which would move a heavy tail to the other side. So each term is
    capped at twice `trusted`, which leaves the cdf inside alone, and the lattice is wider still.
    """

    trusted: float

    @property
    def _cap(self) -> float:
        return 2 * self.trusted

    @property
    def _half_width(self) -> float:
        return 3 * self.trusted

    @property
    def _step(self) -> float:
        return 2 * self._half_width / _POINTS

    @cached_property
    def edges(self) -> Floats:
        return np.linspace(-self._half_width, self._half_width, _POINTS * _REFINEMENT + 1)

    @cached_property
    def _frequencies(self) -> Floats:
        return np.asarray(2 * math.pi * fft.rfftfreq(_POINTS, self._step))

    def cumulated(self, spectrum: Complexes) -> Floats:
        """The mass below each of the `edges`."""
        cells = fft.fftshift(fft.irfft(spectrum * _TO_CELLS, _POINTS * _REFINEMENT))
        return np.append(0.0, np.cumsum(cells))

    def term(self, law: Law, exposure: float) -> tuple[Complexes, float]:
        """The spectrum of exposure × z, and the mean of the loss that the cap cut off."""
        if closed := self._closed(law, exposure):
            return closed.characteristic(-exposure * self._frequencies), 0.0
        z, masses = self._atoms(law, exposure)
        cut_off = float(masses @ np.maximum(-self._cap - exposure * z, 0.0))
        return self._spectrum(exposure * z, masses), cut_off

    def weighted_term(self, law: Law, exposure: float) -> Complexes:
        """The same spectrum, with each outcome's mass multiplied by its z."""
        if closed := self._closed(law, exposure):
            at, characteristic = -exposure * self._frequencies, closed.characteristic
            rise = characteristic(at + _DIFFERENCE) - characteristic(at - _DIFFERENCE)
            return rise / (2j * _DIFFERENCE)
        z, masses = self._atoms(law, exposure)
        return self._spectrum(exposure * z, masses * z)

    def _closed(self, law: Law, exposure: float) -> Spectral | None:
        if isinstance(law, Spectral) and abs(exposure) * law.reach <= self._half_width:
            return law
        return None

    def _atoms(self, law: Law, exposure: float) -> tuple[Floats, Floats]:
        """Values of z and their masses: the table's cells, split until the lattice sees no gaps."""
        table, rows = quantile_table(law), np.arange(len(SCORES))
        widths = np.abs(np.diff(np.clip(exposure * table, -self._cap, self._cap)))
        pieces = 1 + (widths * (_ATOMS_PER_STEP / self._step)).astype(np.int64)
        starts = np.append(0, np.cumsum(pieces))
        places = np.interp(np.arange(starts[-1] + 1), starts, rows)
        z = np.interp(places, rows, table)
        masses = np.diff(special.ndtr(np.interp(places, rows, SCORES)))
        z, masses = (z[:-1] + z[1:]) / 2, masses / masses.sum()
        return z - masses @ z, masses  # Tiny errors of the mean would add up over many terms.

    def _spectrum(self, values: Floats, masses: Floats) -> Complexes:
        """Each mass is shared among four points so that its first three moments stay.

        Rounding to the lattice would add a variance that grows with the number of terms.
        """
        places = np.clip(values, -self._cap, self._cap) / self._step
        index = np.floor(places).astype(np.int64)
        past = places - index
        short = 1 - past
        bend = past * short / 6
        shares = {
            -1: -bend * (1 + short),
            0: short + 3 * bend * short,
            1: past + 3 * bend * past,
            2: -bend * (1 + past),
        }
        lattice = sum(
            np.bincount((index + shift) % _POINTS, masses * share, _POINTS)
            for shift, share in shares.items()
        )
        return np.asarray(fft.rfft(lattice))
