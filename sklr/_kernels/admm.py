"""The element-wise steps of ADMM for a weighted least-squares term."""

import numpy as np

from .compiler import kernel
from .lanes import lanes, maximum, splat


@kernel
def admm_step(
    y: np.ndarray,
    weights: np.ndarray,
    z: np.ndarray,
    rho: tuple[float, float],
    x: np.ndarray,
    b: np.ndarray,
    steps: np.ndarray,
    work: np.ndarray,
) -> None:
    """Update the multiplier ``A`` and ``x``, and form the input ``b`` of the prox.

    The matrices are ``[block][channel][pixel][patch][lane]`` and the squared weights
    ``[block][channel][patch][lane]``. ``rho`` is the previous and the present penalty.
    ``A`` is not stored, as ``b = x + A / rho`` holds it. ``steps[block][lane]`` gets
    the squared norm of the step in ``x``. ``work`` holds a vector for each patch.
    """
    blocks, channels, pixels, n, _ = y.shape
    ratio, pulls = splat(rho[0] / rho[1]), lanes(work)
    for block in range(blocks):
        moved = splat(0)
        for matrix in range(block * channels, (block + 1) * channels):
            for j in range(n):
                twice = 2 * lanes(weights)[matrix * n + j]
                pulls[j] = twice / maximum(twice + rho[1], 1e-30)
            for row in range(matrix * pixels * n, (matrix + 1) * pixels * n, n):
                ys, zs = lanes(y) + row, lanes(z) + row
                xs, bs = lanes(x) + row, lanes(b) + row
                for j in range(n):
                    old, low_rank = xs[j], zs[j]
                    multiplier = ratio * (bs[j] - low_rank)
                    target = low_rank - multiplier
                    new = target + pulls[j] * (ys[j] - target)
                    xs[j], bs[j] = new, new + multiplier
                    moved += (new - old) * (new - old)
        lanes(steps)[block] = moved
