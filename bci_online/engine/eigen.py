"""Eigenvectors of a small symmetric matrix, in place. LAPACK through numba would allocate on every hop."""

import numpy as np

from ..jit import hot


@hot
def decompose(matrix: np.ndarray, vectors: np.ndarray, work: np.ndarray) -> None:
    """Leaves the eigenvalues in `work[0]` and the eigenvectors in the rows of `vectors`; destroys `matrix`.

    `work` is (4, n). Householder reduction, then implicit QL steps with Wilkinson's shift.
    """
    _tridiagonalise(matrix, vectors, work)
    _diagonalise(work[0], work[1], vectors)


@hot
def _tridiagonalise(matrix: np.ndarray, basis: np.ndarray, work: np.ndarray) -> None:
    n = len(matrix)
    diagonal, off, p, q = work[0], work[1], work[2], work[3]
    basis[:] = 0.0
    for i in range(n):
        basis[i, i] = 1.0
    for k in range(n):
        # Row k becomes the reflector. Loops run over whole rows, zeros included, which vectorises better.
        v = matrix[k]
        diagonal[k], off[k] = v[k], 0.0
        v[: k + 1] = 0.0
        norm = 0.0
        for j in range(n):
            norm += v[j] * v[j]
        if norm == 0.0:
            continue
        off[k] = -np.copysign(np.sqrt(norm), v[k + 1])
        inverse = 1 / (norm - off[k] * v[k + 1])
        v[k + 1] -= off[k]
        p[:] = 0.0
        q[:] = 0.0
        for i in range(k + 1, n):
            row, axis, weight = matrix[i], basis[i], v[i] * inverse
            for j in range(n):
                p[j] += weight * row[j]
                q[j] += weight * axis[j]
        along = 0.0
        for j in range(n):
            along += p[j] * v[j]
        for j in range(n):
            p[j] -= 0.5 * inverse * along * v[j]
        for i in range(k + 1, n):
            row, axis, vi, pi = matrix[i], basis[i], v[i], p[i]
            for j in range(n):
                row[j] -= vi * p[j] + pi * v[j]
            for j in range(n):
                axis[j] -= vi * q[j]


@hot
def _diagonalise(diagonal: np.ndarray, off: np.ndarray, vectors: np.ndarray) -> None:
    n = len(diagonal)
    for low in range(n):
        for _ in range(60):
            high = low
            while high < n - 1 and abs(off[high]) > 1e-10 * (abs(diagonal[high]) + abs(diagonal[high + 1])):
                high += 1
            if high == low:
                break
            g = (diagonal[low + 1] - diagonal[low]) / (2 * off[low])
            g = diagonal[high] - diagonal[low] + off[low] / (g + np.copysign(np.sqrt(g * g + 1), g))
            sine, cosine, shift = 1.0, 1.0, 0.0
            for i in range(high - 1, low - 1, -1):
                f, b = sine * off[i], cosine * off[i]
                off[i + 1] = r = np.sqrt(f * f + g * g)
                sine, cosine = (f / r, g / r) if r > 0 else (0.0, 1.0)
                g = diagonal[i + 1] - shift
                r = (diagonal[i] - g) * sine + 2 * cosine * b
                shift = sine * r
                diagonal[i + 1] = g + shift
                g = cosine * r - b
                upper, lower = vectors[i], vectors[i + 1]
                for j in range(n):
                    upper[j], lower[j] = cosine * upper[j] - sine * lower[j], sine * upper[j] + cosine * lower[j]
            diagonal[low] -= shift
            off[low], off[high] = g, 0.0
