"""Leading singular values of many small matrices, and their rescaling.

``matrices`` is ``[block][row][column][lane]``. With ``n`` its shorter side, the two
kernels share ``reflectors[block][n][n][lane]`` and ``bands[block][3][n + 4][lane]``:
the diagonal, off-diagonal and eigenvalues of the Gram matrix over its trace.
"""

import numpy as np

from .compiler import helper, kernel
from .householder import back_transform, tridiagonalise
from .lanes import Pointer, if_less, lanes, less_bits, maximum, splat, sqrt
from .products import FULL, LOWER, Matrix, multiply, trace, transposed
from .tridiagonal import RESOLUTION, bisect, count_above, inverse_iteration


@helper
def _short_side_first(base: Pointer, block: int, rows: int, columns: int) -> Matrix:
    steps = (columns, 1) if rows <= columns else (1, columns)
    return base + block * rows * columns, steps[0], steps[1]


@kernel
def decompose(
    matrices: np.ndarray,
    cutoffs: np.ndarray,
    n_kept: int,
    reflectors: np.ndarray,
    bands: np.ndarray,
    values: np.ndarray,
    energies: np.ndarray,
    work: np.ndarray,
) -> int:
    """Find the ``n_kept`` largest singular values and all those above the cutoff.

    They go to ``values[block][n + 4][lane]``, which comes in as zeros, and the
    squared norms to ``energies[block][lane]``. ``work`` holds ``2 n`` vectors. Returns
    the most values that any matrix has.
    """
    blocks, rows, columns, _ = matrices.shape
    n, longest, most = min(rows, columns), max(rows, columns), 0
    for block in range(blocks):
        y = _short_side_first(lanes(matrices), block, rows, columns)
        gram, d = lanes(reflectors) + block * n * n, lanes(bands) + block * 3 * (n + 4)
        e, eigenvalues, e2 = d + (n + 4), d + 2 * (n + 4), lanes(work)
        multiply((gram, n, np.int64(1)), y, y, (n, n, longest, np.int64(LOWER)))
        energy = lanes(energies)[block] = trace(gram, n)
        tridiagonalise(gram, n, d, e, lanes(work))
        scale = 1 / maximum(energy, 1e-20)
        for i in range(n):
            d[i], e[i] = d[i] * scale, e[i] * scale
            e2[i] = maximum(e[i] * e[i], 1e-30)
        e[n] = splat(0)

        cutoff = lanes(cutoffs)[block]
        floor, lowest = maximum(cutoff * cutoff * scale, RESOLUTION), splat(RESOLUTION)
        count, resolved, _, _ = count_above(d, e2, n, (floor, lowest, floor, floor))
        count = maximum(count, if_less(resolved, n_kept, resolved, n_kept))
        high, rank, out = splat(1.001), np.int64(0), lanes(values) + block * (n + 4)
        while less_bits(rank, count):
            low = lowest if rank < n_kept else if_less(floor, high, floor, high)
            high = bisect(d, e2, n, rank, low, high, eigenvalues + rank)
            for k in range(rank, rank + 4):
                out[k] = if_less(k, count, sqrt(eigenvalues[k] * energy), 0)
            rank += 4
        most = max(most, min(int(rank), n))
    return most


@kernel
def rebuild(
    matrices: np.ndarray,
    reflectors: np.ndarray,
    bands: np.ndarray,
    gains: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
) -> None:
    """Multiply each singular value by its entry of ``gains[block][n + 4][lane]``.

    ``out`` may be ``matrices``. ``work`` holds ``(n + 24) (rows + columns)`` vectors.
    """
    blocks, rows, columns, _ = matrices.shape
    n, longest = min(rows, columns), max(rows, columns)
    vectors = lanes(work)
    scores = vectors + (n + 4) * n
    lu = scores + n * longest
    one, full = np.int64(1), np.int64(FULL)
    for block in range(blocks):
        d, gain = lanes(bands) + block * 3 * (n + 4), lanes(gains) + block * (n + 4)
        e, eigenvalues = d + (n + 4), d + 2 * (n + 4)
        count = n
        while count and not less_bits(0, gain[count - 1]):
            count -= 1
        for rank in range(0, count, 4):
            inverse_iteration(d, e, n, rank, eigenvalues, gain, vectors, lu)
        for rank in range(0, count, 4):
            back_transform(lanes(reflectors) + block * n * n, n, vectors + rank * n)

        y = _short_side_first(lanes(matrices), block, rows, columns)
        u, s = (vectors, n, one), (scores, longest, one)
        multiply(s, u, transposed(y), (count, longest, n, full))
        for k in range(count):
            for j in range(k * longest, (k + 1) * longest):
                scores[j] *= gain[k]
        left, right = transposed(u), transposed(s)
        if rows > columns:
            left, right = right, left
        z = (lanes(out) + block * rows * columns, columns, one)
        multiply(z, left, right, (rows, columns, count, full))
