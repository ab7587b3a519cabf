"""The positive variables that all series of a scenario share, in logarithms.

Kanter's form of the stable variable with Laplace transform exp(−t^α) is B(U)^(1/α) / E^((1−α)/α),
for U uniform on (0, π), E exponential, and B(u) = sin(αu)^α sin((1−α)u)^(1−α) / sin u.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from corrrisk.dependence.copulas.curves import REACH, Curves
from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit

_UNDERFLOW = -40.0
"""Below this logarithm, a gamma quantile is the first term of its series."""
_FEW_PIECES = 3.0


def depth_of(scores: Floats) -> Floats:
    """log(−log Φ), exactly. Of a normal shock, that is the log of an exponential one."""
    return np.asarray(np.log(-special.log_ndtr(scores)))


@cache
def exponential_curve() -> Curves:
    """From a normal shock to the log of an exponential one."""
    return Curves.of([lambda scores: depth_of(-scores)])


@cache
def score_curve() -> Curves:
    """From a depth to minus its score."""
    low, high = depth_of(np.array([REACH, -REACH]))
    return Curves.of([lambda depths: -special.ndtri_exp(-np.exp(depths))], low, high)


def log_gamma_curve(shape: float) -> Curves:
    """From a normal shock to the log of a gamma variable with mean 1."""

    def log_quantile(scores: Floats) -> Floats:
        small = (special.log_ndtr(scores) + math.lgamma(shape + 1)) / shape
        exact = special.gammaincinv(shape, special.ndtr(scores))
        logs = np.where(small < _UNDERFLOW, small, np.log(exact.clip(min=np.finfo(float).tiny)))
        return np.asarray(logs - math.log(shape))

    return Curves.of([log_quantile])


def log_stable(index: float, mixing: Floats) -> Floats:
    """From two normal shocks, (2, scenarios)."""
    if index >= 1:
        return np.zeros(mixing.shape[1])
    angle, rest = np.pi * special.ndtr(mixing[1].clip(-REACH, REACH)), 1 - index
    own = rest * (np.log(np.sin(rest * angle)) - exponential_curve()(mixing[0]))
    return np.asarray(np.log(np.sin(index * angle)) + (own - np.log(np.sin(angle))) / index)


def log_tilted_stable(index: float, log_mass: Floats, rng: np.random.Generator) -> Floats:
    """Variables with Laplace transform exp(−v ((1 + t)^α − 1)), given α and each log v."""
    if index >= 1:
        return log_mass
    found = np.empty(len(log_mass))
    _fill_tilted(index, log_mass, rng, found)
    return found


@jit
def _fill_tilted(index: float, log_mass: Floats, rng: np.random.Generator, found: Floats) -> None:
    for place in range(len(log_mass)):
        if log_mass[place] > math.log(_FEW_PIECES):
            found[place] = _large_mass(index, math.exp(log_mass[place]), rng)
        else:
            found[place] = _small_mass(index, log_mass[place], rng)


@jit
def _log_kanter(index: float, angle: float) -> float:
    rest = 1 - index
    sines = index * math.log(math.sin(index * angle)) + rest * math.log(math.sin(rest * angle))
    return sines - math.log(math.sin(angle))


@jit
def _small_mass(index: float, log_mass: float, rng: np.random.Generator) -> float:
    """A sum of pieces of mass 1 at most: plain stable variables x, each kept with chance e^(−x)."""
    pieces = 1 + int(math.exp(log_mass))
    log_piece, total = log_mass - math.log(pieces), -math.inf
    while pieces:
        spread = _log_kanter(index, math.pi * (1 - rng.random()))
        log_x = (log_piece + spread - (1 - index) * math.log(-math.log(rng.random()))) / index
        if rng.random() < math.exp(-math.exp(log_x)):
            total = max(total, log_x) + math.log1p(math.exp(-abs(total - log_x)))
            pieces -= 1
    return total


@jit
def _large_mass(index: float, mass: float, rng: np.random.Generator) -> float:
    """Rejection in Kanter's two variables, at a cost that does not grow with the mass v.

    With b = (1−α)/α, z = B(U)/B(0) and E = (1−α) v z e^y, the variable is α v z e^(−by), and
    (U, y) has a density proportional to z e^y exp(−v z g), where g = (1−α) e^y + α e^(−by) ≥ 1.
    As log z ≥ α(1−α)U²/2, a normal curve covers U. A tangent in place of the lesser term of g
    leaves a gamma law that covers y.
    """
    rest = 1 - index
    power, precision = rest / index, (mass - 1) * index * rest
    log_origin = index * math.log(index) + rest * math.log(rest)
    narrow, first = precision > 0.2, index >= 0.5
    shape = 1 + mass * rest if first else (mass * rest - 1) / power
    while True:
        angle = math.pi * (1 - rng.random())
        if narrow:
            angle = abs(rng.standard_normal()) / math.sqrt(precision)
        if not 0 < angle < math.pi:
            continue
        # A gamma variable of a small shape underflows; one of the next shape up does not.
        log_gamma = math.log(rng.standard_gamma(shape + 1)) + math.log(1 - rng.random()) / shape
        if first:
            y = log_gamma - math.log(mass * rest)
        else:
            y = (math.log(mass * index) - log_gamma) / power
        up, down = rest * (math.expm1(y) - y), index * (math.expm1(-power * y) + power * y)
        log_z = _log_kanter(index, angle) - log_origin
        loss = mass * (math.expm1(log_z) * (1 + up + down) + (down if first else up)) - log_z
        if narrow:
            loss -= precision * angle * angle / 2
        if rng.random() < math.exp(-loss):
            return math.log(index * mass) + log_z - power * y
