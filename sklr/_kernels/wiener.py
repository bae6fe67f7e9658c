"""The Wiener filter of a patch group, by Cholesky factorisation in lanes."""

import numpy as np

from .compiler import helper, kernel
from .lanes import Pointer, Vector, lanes, maximum, splat, sqrt
from .products import FULL, LOWER, LOWER_OF_UPPER, dot, multiply, trace, transposed


@helper
def _inverse_factor(a: Pointer, n: int, ridge: Vector, w: Pointer, t: Pointer) -> None:
    """Set the lower triangle of ``w`` so that ``w' w`` inverts ``a + ridge I``.

    Grows ``w`` a row at a time, reading the earlier ones four at a time. It is
    ``[n + 4][n]`` and must be zero above the diagonal; ``t`` has ``n + 4`` places.
    """
    for i in range(n):
        source, row = a + i * n, w + i * n
        for j in range(0, i, 4):  # t = w @ source: row i of the Cholesky factor
            w0, w1, w2, w3 = (
                w + j * n,
                w + (j + 1) * n,
                w + (j + 2) * n,
                w + (j + 3) * n,
            )
            s0 = s1 = s2 = s3 = splat(0)
            for k in range(min(j + 4, i)):
                x = source[k]
                s0, s1 = s0 + w0[k] * x, s1 + w1[k] * x
                s2, s3 = s2 + w2[k] * x, s3 + w3[k] * x
            t[j], t[j + 1], t[j + 2], t[j + 3] = s0, s1, s2, s3
        pivot = 1 / sqrt(maximum(source[i] - dot(t, t, i), 0) + ridge)
        scale = 0 - pivot
        for j in range(0, i, 4):  # row = -pivot * t @ w
            s0 = s1 = s2 = s3 = splat(0)
            for k in range(j, i):
                x, y = t[k], w + (k * n + j)
                s0, s1 = s0 + y[0] * x, s1 + y[1] * x
                s2, s3 = s2 + y[2] * x, s3 + y[3] * x
            row[j], row[j + 1] = s0 * scale, s1 * scale
            row[j + 2], row[j + 3] = s2 * scale, s3 * scale
        row[i], row[i + 1], row[i + 2] = pivot, splat(0), splat(0)


@kernel
def wiener(
    noisy: np.ndarray,
    pilot: np.ndarray,
    ridges: np.ndarray,
    energies: np.ndarray,
    work: np.ndarray,
) -> None:
    """Overwrite ``pilot`` with ``(I - r (pilot pilot' + r I)^-1) noisy``.

    Both are ``[block][row][column][lane]``. ``ridges[block][lane]`` is ``r``, and the
    filter's squared norm goes to ``energies[block][lane]``. ``work`` holds
    ``(2 rows + 8) (rows + 1)`` vectors.
    """
    blocks, n, columns, _ = noisy.shape
    one, a = np.int64(1), lanes(work)
    w = a + n * n
    t = w + (n + 4) * n
    for i in range((n + 4) * n):
        w[i] = splat(0)
    for block in range(blocks):
        y = (lanes(noisy) + block * n * columns, columns, one)
        p = (lanes(pilot) + block * n * columns, columns, one)
        multiply((a, n, one), p, p, (n, n, columns, np.int64(LOWER)))
        # Where float32 cannot resolve the ridge, a larger one keeps the solve
        # stable, and the filter fades towards the identity.
        ridge = lanes(ridges)[block]
        _inverse_factor(a, n, maximum(1e-6 * trace(a, n), ridge), w, t)
        upper = (w, one, n)
        multiply((a, n, one), upper, upper, (n, n, n, np.int64(LOWER_OF_UPPER)))
        energy, scale = splat(0), 0 - ridge
        for i in range(n):
            row = a + i * n
            for j in range(i):
                row[j] = a[j * n + i] = row[j] * scale
            row[i] = 1 + row[i] * scale
            energy += 2 * dot(row, row, i) + row[i] * row[i]
        lanes(energies)[block] = energy
        multiply(p, (a, n, one), transposed(y), (n, columns, n, np.int64(FULL)))
