"""Leading singular values of many small matrices, and their rescaling.

``matrices`` is ``[block][row][column][lane]``. With ``n`` its shorter side, the two
kernels share ``reflectors[block][n][n][lane]`` and ``bands[block][3][n + 4][lane]``:
the diagonal, off-diagonal and eigenvalues of the Gram matrix over its trace.
"""

import numpy as np

from .compiler import helper, kernel
from .householder import back_transform, tridiagonalise
from .lanes import (
    Pointer,
    Vector,
    absolute,
    if_less,
    lanes,
    less_bits,
    maximum,
    splat,
    sqrt,
)
from .products import FULL, LOWER, Matrix, multiply, trace, transposed
from .tridiagonal import RESOLUTION, bisect, count_above, inverse_iteration


@helper
def _short_side_first(y: Pointer, rows: int, columns: int) -> Matrix:
    steps = (columns, 1) if rows <= columns else (1, columns)
    return y, steps[0], steps[1]


@helper
def decompose_one(
    matrix: tuple[Pointer, int, int],
    cutoff: Vector,
    n_kept: int,
    gram: Pointer,
    d: Pointer,
    out: Pointer,
    work: Pointer,
) -> tuple[Vector, int]:
    """Do `decompose` for (pointer, rows, columns). Return the energy and the count."""
    n, longest, y = min(matrix[1:]), max(matrix[1:]), _short_side_first(*matrix)
    e, eigenvalues, e2 = d + (n + 4), d + 2 * (n + 4), work
    multiply((gram, n, np.int64(1)), y, y, (n, n, longest, np.int64(LOWER)))
    energy = trace(gram, n)
    tridiagonalise(gram, n, d, e, work)
    scale = 1 / maximum(energy, 1e-20)
    for i in range(n):
        d[i], e[i] = d[i] * scale, e[i] * scale
        e2[i] = maximum(e[i] * e[i], 1e-30)
    e[n] = splat(0)

    floor, lowest = maximum(cutoff * cutoff * scale, RESOLUTION), splat(RESOLUTION)
    count, resolved, _, _ = count_above(d, e2, n, (floor, lowest, floor, floor))
    count = maximum(count, if_less(resolved, n_kept, resolved, n_kept))
    high, rank = splat(1.001), np.int64(0)
    while less_bits(rank, count):
        low = lowest if rank < n_kept else if_less(floor, high, floor, high)
        high = bisect(d, e2, n, rank, low, high, eigenvalues + rank)
        for k in range(rank, rank + 4):
            out[k] = if_less(k, count, sqrt(eigenvalues[k] * energy), 0)
        rank += 4
    return energy, min(int(rank), n)


@helper
def rebuild_one(
    matrix: tuple[Pointer, int, int],
    reflectors: Pointer,
    d: Pointer,
    gain: Pointer,
    out: Pointer,
    work: Pointer,
) -> None:
    """Do `rebuild` for (pointer, rows, columns)."""
    _, rows, columns = matrix
    n, longest, y = min(rows, columns), max(rows, columns), _short_side_first(*matrix)
    e, eigenvalues, vectors = d + (n + 4), d + 2 * (n + 4), work
    scores = vectors + (n + 4) * n
    one, full, count = np.int64(1), np.int64(FULL), n
    while count and not less_bits(0, absolute(gain[count - 1])):
        count -= 1
    for rank in range(0, count, 4):
        inverse_iteration(d, e, n, rank, eigenvalues, gain, vectors, scores)
    for rank in range(0, count, 4):
        back_transform(reflectors, n, vectors + rank * n)

    u, s = (vectors, n, one), (scores, count, one)
    multiply(s, transposed(y), u, (longest, count, n, full))
    scaled = scores + count * longest
    for k in range(count):
        for i in range(n):
            scaled[i * count + k] = vectors[k * n + i] * gain[k]
    gained = scaled, count, one
    left, right = (s, gained) if rows > columns else (gained, s)
    multiply((out, columns, one), left, right, (rows, columns, count, full))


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
    n, most = min(rows, columns), 0
    for block in range(blocks):
        matrix = lanes(matrices) + block * rows * columns, rows, columns
        gram, d = lanes(reflectors) + block * n * n, lanes(bands) + block * 3 * (n + 4)
        cutoff, out = lanes(cutoffs)[block], lanes(values) + block * (n + 4)
        energy, count = decompose_one(matrix, cutoff, n_kept, gram, d, out, lanes(work))
        lanes(energies)[block] = energy
        most = max(most, count)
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

    ``out`` may be ``matrices``. ``work`` holds ``(2 n + 24) (rows + columns)`` vectors.
    """
    blocks, rows, columns, _ = matrices.shape
    n = min(rows, columns)
    for block in range(blocks):
        matrix = lanes(matrices) + block * rows * columns, rows, columns
        gram, d = lanes(reflectors) + block * n * n, lanes(bands) + block * 3 * (n + 4)
        gain, to = lanes(gains) + block * (n + 4), lanes(out) + block * rows * columns
        rebuild_one(matrix, gram, d, gain, to, lanes(work))
