"""ADMM for a weighted least-squares term.

Matrices are ``[block][channel][pixel][patch][lane]``, and their squared weights
``[block][channel][patch][lane]``.
"""

import numpy as np

from .compiler import helper, kernel
from .fused import shrink_by_tnf
from .lanes import Pointer, Vector, lanes, maximum, splat


@helper
def _step(
    given: tuple[Pointer, Pointer, Pointer],
    shape: tuple[int, int, int],
    rho: tuple[float, float],
    x: Pointer,
    b: Pointer,
    pulls: Pointer,
) -> Vector:
    """Do `admm_step` for one block's (y, weights, z)."""
    (y, weights, z), (channels, pixels, n) = given, shape
    ratio, moved = splat(rho[0] / rho[1]), splat(0)
    for channel in range(channels):
        for j in range(n):
            twice = 2 * weights[channel * n + j]
            pulls[j] = twice / maximum(twice + rho[1], 1e-30)
        for row in range(channel * pixels * n, (channel + 1) * pixels * n, n):
            ys, zs, xs, bs = y + row, z + row, x + row, b + row
            for j in range(n):
                old, low_rank = xs[j], zs[j]
                multiplier = ratio * (bs[j] - low_rank)
                target = low_rank - multiplier
                new = target + pulls[j] * (ys[j] - target)
                xs[j], bs[j] = new, new + multiplier
                moved += (new - old) * (new - old)
    return moved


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

    ``rho`` is the previous and the present penalty. ``A`` is not stored, as
    ``b = x + A / rho`` holds it. ``steps[block][lane]`` gets the squared norm of the
    step in ``x``. ``work`` holds a vector for each patch.
    """
    blocks, channels, pixels, n, _ = y.shape
    for block in range(blocks):
        at, shape = block * channels * pixels * n, (channels, pixels, n)
        given = lanes(y) + at, lanes(weights) + block * channels * n, lanes(z) + at
        moved = _step(given, shape, rho, lanes(x) + at, lanes(b) + at, lanes(work))
        lanes(steps)[block] = moved


@kernel
def admm_with_tnf(
    y: np.ndarray,
    weights: np.ndarray,
    rhos: np.ndarray,
    penalty: tuple[np.ndarray, float, int],
    out: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Run all of ADMM on each block while it is in the cache, and put X in ``out``.

    ``rhos`` starts with a zero. ``penalty`` is (``strength[block][lane]``, alpha, t).
    With ``r`` rows and ``n`` patches, ``work`` holds ``6 (r + n + 8) ** 2`` vectors.
    Return False, and give up, if float32 cannot resolve a group.
    """
    (blocks, channels, pixels, n, _), (strengths, alpha, t) = y.shape, penalty
    size = channels * pixels * n
    b, rest = lanes(work), lanes(work) + size
    for block in range(blocks):
        # A step needs no earlier X, so X and Z take turns in one place.
        x = z = lanes(out) + block * size
        given = lanes(y) + block * size, lanes(weights) + block * channels * n, z
        for i in range(size):
            b[i] = z[i] = splat(0)
        for k in range(1, len(rhos)):
            _step(given, (channels, pixels, n), (rhos[k - 1], rhos[k]), x, b, rest)
            if k + 1 < len(rhos):
                tnf = lanes(strengths)[block] / rhos[k], alpha, t
                if shrink_by_tnf((b, channels * pixels, n), tnf, z, rest)[1]:
                    return False
    return True


@kernel
def admm_on_values(
    values: np.ndarray,
    weights: np.ndarray,
    rhos: np.ndarray,
    penalty: tuple[np.ndarray, float, int],
    out: np.ndarray,
    work: np.ndarray,
    order: np.ndarray,
) -> None:
    """Run ADMM with tNF on ``values[group][rank]``, for groups that have one weight.

    X, Z and A are kept as multiples of the values, and ``out`` gets X. ``work`` has
    four rows, and it and ``order`` are as long as a group's values.
    """
    (groups, n), (strengths, alpha, t) = values.shape, penalty
    z, a, b, sizes = work[0], work[1], work[2], work[3]
    for g in range(groups):
        x, twice = out[g], 2 * weights[g]
        for i in range(n):
            z[i], a[i], order[i] = 0, 0, i
        for rho in rhos:
            tau, square = strengths[g] / rho, np.float32(0)
            for i in range(n):
                x[i] = (twice + rho * z[i] - a[i]) / (twice + rho)
                b[i] = x[i] + a[i] / rho
                sizes[i] = abs(b[i] * values[g, i])
            for k in range(1, n):  # an insertion sort, as the order hardly changes
                while k and sizes[order[k]] > sizes[order[k - 1]]:
                    order[k], order[k - 1] = order[k - 1], order[k]
                    k -= 1
            for k in range(t, n):
                square += max(sizes[order[k]] - tau, 0) ** 2
            boost = 1 + alpha * tau / (np.sqrt(square) + 1e-30)
            for k in range(n):
                i = order[k]
                size = sizes[i]
                shrunk = size if k < t else min(max(size - tau, 0) * boost, size)
                z[i] = b[i] * shrunk / (size + 1e-30)
                a[i] += rho * (x[i] - z[i])
