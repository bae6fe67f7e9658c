"""The non-local reference matrix of the rank residual methods."""

import numpy as np

from .compiler import kernel
from .lanes import lanes, splat


@kernel
def reference_matrix(y: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Set column ``j`` of ``out`` to the weighted sum of the first ``n - j`` of ``y``.

    Both are ``[block][row][column][lane]``; ``weights`` is ``[block][column][lane]``.
    """
    blocks, rows, n, _ = y.shape
    for row in range(blocks * rows):
        source, target = lanes(y) + row * n, lanes(out) + row * n
        weight, running = lanes(weights) + row // rows * n, splat(0)
        for j in range(n):
            running += weight[j] * source[j]
            target[n - 1 - j] = running
