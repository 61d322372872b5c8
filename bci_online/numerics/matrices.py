"""Products and logarithms of small symmetric matrices, in place. LAPACK would allocate, and is slower at this size.

Matrices are n by n within `padded` squares of zeros.
"""

import numpy as np

from ..base.jit import hot_and_long, inner
from .lanes import WIDTH, load, padded, splat, store, total


def workspace(n: int) -> np.ndarray:
    """What `whitened_log` needs."""
    return padded((4, n, n), axes=2)


def logarithms(covariances: np.ndarray, whitener: np.ndarray, floor: float) -> np.ndarray:
    """log(W (C + floor I) W') for any number of covariances C."""
    n, result = len(whitener), np.array(covariances, float, order="C")
    covariance, padded_whitener, padded_floor = padded((3, n, n), axes=2)
    padded_whitener[:n, :n], padded_floor[:n, :n] = whitener.T, floor * whitener @ whitener.T
    work = workspace(n)
    given, found = covariance[:n, :n], work[0, :n, :n]
    for matrix in result.reshape(-1, n, n):
        given[:] = matrix
        whitened_log(covariance, padded_whitener, padded_floor, n, work)
        matrix[:] = found
    return result


@hot_and_long
def whitened_log(covariance: np.ndarray, whitener: np.ndarray, floor: np.ndarray, n: int, work: np.ndarray) -> None:
    """Leaves log(whitener' covariance whitener + floor) in `work[0]`."""
    matrix, half, vectors, rows = work[0], work[1], work[2], work[3]
    size = len(matrix)
    product(covariance, whitener, n, half)
    product(whitener, half, n, matrix)
    for at in range(0, matrix.size, WIDTH):
        store(matrix, at, load(matrix, at) + load(floor, at))
    _tridiagonalise(matrix, n, vectors, rows)
    _diagonalise(rows[0], rows[1], n, vectors)
    for i in range(n):
        logarithm = splat(np.log(max(rows[0, i], 1e-12)))
        for j in range(0, size, WIDTH):
            store(half, i * size + j, logarithm * load(vectors, i * size + j))
    product(half, vectors, n, matrix)


@inner
def product(left: np.ndarray, right: np.ndarray, rows: int, out: np.ndarray) -> None:
    """out = left[:rows].T @ right[:rows], in tiles of four by eight."""
    size = len(out)
    for i in range(0, size, 4):
        for j in range(0, size, WIDTH):
            y0 = y1 = y2 = y3 = splat(0.0)
            for k in range(rows):
                x, weights = load(right, k * size + j), left[k, i:]
                y0, y1 = y0 + splat(weights[0]) * x, y1 + splat(weights[1]) * x
                y2, y3 = y2 + splat(weights[2]) * x, y3 + splat(weights[3]) * x
            for k, y in enumerate((y0, y1, y2, y3)):
                store(out, (i + k) * size + j, y)


@inner
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Over all elements."""
    sums = splat(0.0)
    for at in range(0, a.size, WIDTH):
        sums = sums + load(a, at) * load(b, at)
    return total(sums)


@inner
def _tridiagonalise(matrix: np.ndarray, n: int, basis: np.ndarray, rows: np.ndarray) -> None:
    """Householder's reduction, to a diagonal in `rows[0]` and the values beside it in `rows[1]`."""
    size, diagonal, off, p, q = len(matrix), rows[0], rows[1], rows[2], rows[3]
    for at in range(0, basis.size, WIDTH):
        store(basis, at, splat(0.0))
    for i in range(n):
        basis[i, i] = 1.0
    for k in range(n):
        v = matrix[k]  # becomes the reflector
        diagonal[k], off[k] = v[k], 0.0
        for j in range(k + 1):
            v[j] = 0.0
        norm = dot(v, v)
        if norm == 0.0:
            continue
        off[k] = -np.copysign(np.sqrt(norm), v[k + 1])
        inverse = 1 / (norm - off[k] * v[k + 1])
        v[k + 1] -= off[k]
        for j in range(0, size, WIDTH):
            of_matrix = of_basis = splat(0.0)
            for i in range(k + 1, n):
                of_matrix = of_matrix + splat(v[i]) * load(matrix, i * size + j)
                of_basis = of_basis + splat(v[i]) * load(basis, i * size + j)
            store(p, j, splat(inverse) * of_matrix)
            store(q, j, splat(inverse) * of_basis)
        along = splat(0.5 * inverse * dot(p, v))
        for j in range(0, size, WIDTH):
            store(p, j, load(p, j) - along * load(v, j))
        for j in range(0, size, WIDTH):
            pj, qj, vj = load(p, j), load(q, j), load(v, j)
            for i in range(k + 1, n):
                at = i * size + j
                store(matrix, at, load(matrix, at) - splat(v[i]) * pj - splat(p[i]) * vj)
                store(basis, at, load(basis, at) - splat(v[i]) * qj)


@inner
def _diagonalise(diagonal: np.ndarray, off: np.ndarray, n: int, vectors: np.ndarray) -> None:
    """Implicit QL steps with Wilkinson's shift. Leaves eigenvalues in `diagonal`, and eigenvectors in rows."""
    size = len(vectors)
    for low in range(n):
        for _ in range(60):
            high = low
            while high < n - 1 and abs(off[high]) > 1e-8 * (abs(diagonal[high]) + abs(diagonal[high + 1])):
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
                for at in range(i * size, (i + 1) * size, WIDTH):
                    upper, lower = load(vectors, at), load(vectors, at + size)
                    store(vectors, at, splat(cosine) * upper - splat(sine) * lower)
                    store(vectors, at + size, splat(sine) * upper + splat(cosine) * lower)
            diagonal[low] -= shift
            off[low], off[high] = g, 0.0
