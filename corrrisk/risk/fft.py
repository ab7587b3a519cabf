"""The sum of independent factors, by Fourier inversion (Chen, Härdle and Spokoiny's GHICA).

The characteristic function of Σ exposure × z is the product of the terms' own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from corrrisk.dependence.paths import CorrelationPaths
from corrrisk.marginals.laws.base import Law
from corrrisk.numerics.arrays import Complexes, Floats
from corrrisk.risk.attribution import ByScenario
from corrrisk.risk.base import Method, RiskForecast, Sampler
from corrrisk.risk.lattice import SCORES, Lattice, quantile_table
from corrrisk.risk.laws import ClosedForm, ReturnLaw, Scenarios
from corrrisk.risk.outlook import Outlook

_LATTICES = tuple(Lattice(12.0 * 4**wider) for wider in range(5))
"""In standard deviations. The last holds any quantile from 1e-6 on, by Chebyshev's inequality."""
_ROUNDING = 1e-13
"""The transform cannot tell a smaller probability from 0."""


@dataclass(frozen=True, eq=False)
class _Inverted:
    """The sum's law over the trusted part of one lattice."""

    lattice: Lattice
    points: Floats
    cdf: Floats
    shortfalls: Floats
    """E max(point − sum, 0)."""


@dataclass(frozen=True, eq=False)
class IndependentSum:
    """The standard law of Σ exposure × z, for (factors,) exposures whose squares sum to 1.

    A question about a far tail goes to a wider, coarser lattice, which is only then computed.
    """

    laws: Sequence[Law]
    exposures: Floats
    _known: dict[Lattice, _Inverted] = field(default_factory=dict, repr=False)

    def cdf(self, z: Floats) -> Floats:
        def one(point: float) -> float:
            holding = (each for each in _LATTICES if abs(point) <= each.trusted)
            found = self._inverted(next(holding, _LATTICES[-1]))
            return float(np.interp(point, found.points, found.cdf))

        return np.asarray(np.clip(np.vectorize(one, [float])(z), _ROUNDING, 1 - _ROUNDING))

    def quantile(self, probability: Floats) -> Floats:
        return np.array([self._locate(each)[1] for each in probability])

    def tail_mean(self, probability: Floats) -> Floats:
        def one(tail: float) -> float:
            found, edge = self._locate(tail)
            cell = max(int(np.searchsorted(found.points, edge)) - 1, 0)
            last_bit = (edge - found.points[cell]) * (found.cdf[cell] + tail) / 2
            return float(edge - (found.shortfalls[cell] + last_bit) / tail)

        return np.array([one(each) for each in probability])

    def expectations(self, probability: float) -> tuple[Floats, Floats]:
        """Each factor's mean z when the sum is at its quantile, and below: (factors,) twice."""
        found, edge = self._locate(probability)
        lattice, terms = found.lattice, list(zip(self.laws, self.exposures, strict=True))
        spectra = np.array([lattice.term(*term)[0] for term in terms])
        cell = np.searchsorted(lattice.edges, edge) + np.array([-1, 0])
        density = np.diff(lattice.cumulated(spectra.prod(axis=0))[cell])[0]
        at, below = np.empty((2, len(terms)))
        for factor, others in enumerate(_products_of_others(spectra)):
            sums = lattice.cumulated(lattice.weighted_term(*terms[factor]) * others)
            at[factor] = np.diff(sums[cell])[0] / density
            below[factor] = np.interp(edge, lattice.edges, sums) / probability
        return at, below

    def _locate(self, probability: float) -> tuple[_Inverted, float]:
        """The finest lattice that holds the quantile, and the quantile."""
        for lattice in _LATTICES:
            found = self._inverted(lattice)
            if found.cdf[0] < probability < found.cdf[-1]:
                break
        return found, float(np.interp(probability, found.cdf, found.points))

    def _inverted(self, lattice: Lattice) -> _Inverted:
        if lattice not in self._known:
            self._known[lattice] = self._invert(lattice)
        return self._known[lattice]

    def _invert(self, lattice: Lattice) -> _Inverted:
        product, cut_off = np.ones(1, np.complex128), 0.0
        for law, exposure in zip(self.laws, self.exposures, strict=True):
            spectrum, loss = lattice.term(law, exposure)
            product, cut_off = product * spectrum, cut_off + loss
        points, cdf = lattice.edges, lattice.cumulated(product)
        shortfalls = cut_off + (np.cumsum(cdf) - cdf / 2) * (points[1] - points[0])
        kept = slice(*np.searchsorted(points, [-lattice.trusted, lattice.trusted]))
        return _Inverted(lattice, points[kept], np.maximum.accumulate(cdf[kept]), shortfalls[kept])


def _products_of_others(spectra: Complexes) -> Iterator[Complexes]:
    """Of (terms, frequencies). Dividing the whole product would fail where a term's is 0."""
    before, after = np.ones_like(spectra[0]), np.ones_like(spectra)
    after[:-1] = np.cumprod(spectra[:0:-1], axis=0)[::-1]
    for spectrum, rest in zip(spectra, after, strict=True):
        yield before * rest
        before = before * spectrum


@dataclass(frozen=True, eq=False)
class _Euler:
    outlook: Outlook
    standard: IndependentSum

    def parts(self, law: ReturnLaw, probability: float) -> tuple[Floats, Floats]:
        tail, exposures = np.array([probability]), self.standard.exposures
        at, below = self.standard.expectations(probability)
        # The parts miss the whole by the lattice's error, which is shared like the variance.
        at += exposures * (self.standard.quantile(tail) - exposures @ at)
        below += exposures * (self.standard.tail_mean(tail) - exposures @ below)
        return self.outlook.by_asset(at), self.outlook.by_asset(below)


class Fft(Method):
    type: Literal["fft"] = "fft"

    needs_factors = True

    def forecast(self, outlook: Outlook) -> RiskForecast:
        sigma = float(np.linalg.norm(outlook.exposures))
        if not sigma:  # A perfect hedge.
            certain = Scenarios(np.array([outlook.mean]))
            return RiskForecast(certain, ByScenario(lambda: outlook.means[None]))
        standard = IndependentSum(outlook.margins.laws, outlook.exposures / sigma)
        return RiskForecast(ClosedForm(outlook.mean, sigma, standard), _Euler(outlook, standard))

    def sampler(self, outlook: Outlook) -> Sampler:
        tables = np.array([quantile_table(law) for law in outlook.margins.laws])
        rises = np.diff(tables, append=tables[:, -1:])
        rows = len(SCORES) * np.arange(len(tables))[:, None]

        def draw(correlation: CorrelationPaths, rng: np.random.Generator, paths: int) -> Floats:
            scores = rng.standard_normal((len(tables), paths)).clip(SCORES[0], SCORES[-1])
            places = (scores - SCORES[0]) / (SCORES[1] - SCORES[0])
            cells = places.astype(np.int64)
            at = rows + cells
            return np.asarray(tables.take(at) + (places - cells) * rises.take(at))

        return draw
