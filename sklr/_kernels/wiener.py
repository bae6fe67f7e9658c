"""The Wiener filter of a patch group, by Cholesky factorisation in lanes."""

from typing import Any

import numpy as np

from .compiler import helper
from .lanes import Pointer, Vector, first, maximum, splat, sqrt
from .products import LOWER, Matrix, multiply, part, trace, transposed
from .registers import COLUMNS, ROWS, substitute_block


@helper
def _substitute(factor: Matrix, x: Matrix, start: int, end: int, columns: int) -> None:
    """Solve for some rows of ``x``, in place, given those above them."""
    zero = start * 0
    for j in range(0, columns, COLUMNS):
        known, size = transposed(part(x, zero, j)), (end - start, columns - j, start)
        substitute_block(part(x, start, j), part(factor, start, zero), known, size)


@helper
def _factor(a: Pointer, n: int, ridge: Vector, work: Pointer) -> None:
    """Factor ``a + ridge I`` in its lower triangle, and invert the diagonal."""
    one, zero = np.int64(1), np.int64(0)
    for end in range((n - 1) % ROWS + 1, n + 1, ROWS):
        start = max(end - ROWS, 0)
        rows, size = (a + start * n, n, one), end - start
        multiply((work, size, one), rows, rows, (size, size, start, np.int64(LOWER)))
        for i in range(start, end):
            for j in range(start, i + 1):
                rest = a[i * n + j] - work[(i - start) * size + j - start]
                for k in range(start, j):
                    rest -= a[i * n + k] * a[j * n + k]
                if j < i:
                    a[i * n + j] = rest * a[j * n + j]
                else:
                    a[i * n + i] = 1 / sqrt(maximum(rest, 0) + ridge)
        below = transposed(part((a, n, one), end, zero))
        _substitute((a, n, one), below, start, end, n - end)


@helper
def wiener(
    noisy: Pointer, pilot: Pointer, n: int, columns: int, ridge: Vector, work: Pointer
) -> Vector:
    """Overwrite ``pilot`` with ``(I - ridge (pilot pilot' + ridge I)^-1) noisy``.

    Both are ``[n][columns]``. ``work`` holds ``(n + ROWS) ** 2`` vectors. Returns about
    how many dimensions of the noise the filter lets through.
    """
    one, a = np.int64(1), work + ROWS * ROWS
    x: Any = pilot, columns, one
    multiply((a, n, one), x, x, (n, n, columns, np.int64(LOWER)))
    # Where float32 cannot resolve the ridge, a larger one keeps the solve stable, and
    # the filter fades towards the identity.
    _factor(a, n, maximum(1e-6 * trace(a, n), ridge), work)
    for i in range(n * columns):
        pilot[i] = noisy[i]
    factor: Any = a, n, one
    for _ in range(2):  # the transpose is a lower triangle too, if read from its end
        for end in range((n - 1) % ROWS + 1, n + 1, ROWS):
            _substitute(factor, x, max(end - ROWS, 0), end, columns)
        factor = a + (n * n - 1), -one, -n
        x = pilot + (n - 1) * columns, -columns, one
    for i in range(n * columns):
        pilot[i] = noisy[i] - ridge * pilot[i]
    kept = splat(n)
    for i in range(n):
        kept -= ridge * a[i * n + i] * a[i * n + i]
    return kept


@helper
def wiener_of_mean(
    noisy: Pointer, pilot: Pointer, n: int, basis: Pointer, noise: Vector, work: Pointer
) -> None:
    """Shrink the mean patch ``noisy`` along all but the first row of ``basis[n][n]``.

    The basis is of plain floats. ``work`` holds ``n`` vectors.
    """
    for k in range(1, n):
        seen = signal = splat(0)
        for i in range(n):
            weight = splat(first(basis + (k * n + i)))
            seen, signal = seen + weight * noisy[i], signal + weight * pilot[i]
        work[k] = seen * noise / (noise + signal * signal)
    for k in range(1, n):
        lost = work[k]
        for i in range(n):
            noisy[i] -= first(basis + (k * n + i)) * lost
