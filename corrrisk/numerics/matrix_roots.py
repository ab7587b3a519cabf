"""Symmetric square roots of matrices. Unlike Cholesky factors, they know no order of the rows."""

import math

import numpy as np
from scipy import special

from corrrisk.numerics.arrays import Floats
from corrrisk.numerics.jit import jit_sums

_EIGENVALUES = (5e-7, 4e3)
"""The range over which the rational approximation is good to nine digits."""
_POLES = 32
_TOLERANCE = 1e-8


def symmetric_power(matrix: Floats, power: float) -> Floats:
    """Of a positive definite matrix; all NaN for a negative power of any other."""
    values, axes = np.linalg.eigh(matrix)
    if power < 0 and not values[0] > 0:
        return np.full(matrix.shape, np.nan)
    return np.asarray((axes * np.maximum(values, 0.0) ** power) @ axes.T)


def inverse_roots_times(matrices: Floats, ridge: float, vectors: Floats) -> Floats:
    """(M + ridge I)^(−1/2) v for each of (rows, n, n) matrices and (rows, n) vectors.

    Lanczos's iteration needs only products of M with a few vectors, and is several times as fast
    as an eigendecomposition. A row is NaN if it meets an eigenvalue that is not positive.
    """
    return _lanczos(matrices, ridge, vectors, _SHIFTS, _WEIGHTS)


def _partial_fractions() -> tuple[Floats, Floats]:
    """The s and w of x^(−1/2) ≈ Σ w / (x + s): method 3 of Hale, Higham and Trefethen (2008)."""
    low, high = _EIGENVALUES
    step = special.ellipkm1(low / high) / _POLES
    sn, cn, dn, _ = special.ellipj(step * (np.arange(_POLES // 2) + 0.5), 1 - low / high)
    shifts, weights = low * (sn / cn) ** 2, 2 / math.pi * step * math.sqrt(low) * dn / cn**2
    # The upper half mirrors the lower, where the elliptic functions are the more accurate.
    mirror = math.sqrt(low * high) / shifts
    return np.append(shifts, mirror**2 * shifts), np.append(weights, mirror * weights)


_SHIFTS, _WEIGHTS = _partial_fractions()


@jit_sums
def _lanczos(
    matrices: Floats, ridge: float, vectors: Floats, shifts: Floats, weights: Floats
) -> Floats:
    """In the basis that grows from v, M is tridiagonal, so each M + s I is solved in one sweep."""
    rows, size = vectors.shape
    poles = len(shifts)
    results, basis, step = np.zeros((rows, size)), np.empty((size, size)), np.empty(size)
    diagonal, beside = np.empty(size), np.empty(size + 1)
    inverses, solved = np.zeros((size + 1, poles)), np.empty((size + 1, poles))
    for row in range(rows):
        length = 0.0
        for i in range(size):
            step[i] = vectors[row, i]
            length += step[i] * step[i]
        beside[0] = math.sqrt(length)
        used, inverse, residual = 0, 0.0, beside[0]
        while used < size and residual > _TOLERANCE * beside[0]:
            shrink = 1 / beside[used]
            for i in range(size):
                basis[used, i] = shrink * step[i]
            for i in range(size):
                total = ridge * basis[used, i]
                for j in range(size):
                    total += matrices[row, i, j] * basis[used, j]
                step[i] = total
            for back in range(used + 1):
                earlier, overlap = np.uint64(used - back), 0.0
                for i in range(size):
                    overlap += basis[earlier, i] * step[i]
                for i in range(size):
                    step[i] -= overlap * basis[earlier, i]
                if back == 0:
                    diagonal[used] = overlap
            length = 0.0
            for i in range(size):
                length += step[i] * step[i]
            inverse = 1 / (diagonal[used] - beside[used] * beside[used] * inverse)
            used += 1
            beside[used] = math.sqrt(length)
            residual *= beside[used] * inverse if inverse > 0 else np.nan
        if math.isnan(residual):
            results[row] = np.nan
            continue
        for k in range(used):
            for pole in range(poles):
                ratio = beside[k] * inverses[k, pole]
                inverses[k + 1, pole] = 1 / (diagonal[k] + shifts[pole] - beside[k] * ratio)
                solved[k, pole] = -ratio * solved[k - 1, pole] if k else beside[0]
        solved[used] = 0.0
        for k in range(used - 1, -1, -1):
            total = 0.0
            for pole in range(poles):
                rest = solved[k, pole] - beside[k + 1] * solved[k + 1, pole]
                solved[k, pole] = rest * inverses[k + 1, pole]
                total += weights[pole] * solved[k, pole]
            for i in range(size):
                results[row, i] += total * basis[k, i]
    return results
