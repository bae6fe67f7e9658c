"""FastDtNFM's two filters, with the layouts of `patches`.

Each group is gathered, solved and scattered while it is still in the cache.
"""

import numpy as np

from .compiler import LANES, helper, kernel
from .lanes import (
    RAMP,
    Pointer,
    Vector,
    floats,
    if_less,
    lanes,
    less_bits,
    maximum,
    splat,
    sqrt,
)
from .patches import gather_one, scatter_one
from .svd import decompose_one, rebuild_one
from .tnf import tnf_prox
from .tridiagonal import RESOLUTION
from .wiener import wiener, wiener_of_mean

#: A group counts by one over the dimensions of noise that its filter lets through,
#: plus this many for its mean patch.
MEAN_NOISE = 3


@helper
def shrink_by_tnf(
    matrix: tuple[Pointer, int, int],
    penalty: tuple[Vector, float, int],
    out: Pointer,
    work: Pointer,
) -> tuple[Vector, int]:
    """Apply the prox of tNF, with (tau, alpha, t), to (pointer, rows, columns).

    ``out`` may be that matrix. Return the squared norm of the gains, and a bit for each
    lane that was too hard.
    """
    (y, rows, n), (tau, alpha, t) = matrix, penalty
    side = min(rows, n)
    gains, bands, gram = work, work + (side + 4), work + 4 * (side + 4)
    work = gram + side * side
    for k in range(side + 4):
        gains[k] = splat(0)
    energy, count = decompose_one((y, rows, n), tau, t, gram, bands, gains, work)
    square = kept = splat(0)
    for k in range(t, count):
        soft = maximum(gains[k] - tau, 0)
        square += soft * soft
    norm = sqrt(square)
    for k in range(count):
        value = gains[k]
        shrunk = value if k < t else tnf_prox(value, k - t, norm, tau, alpha)
        gains[k] = if_less(shrunk, value, shrunk, value) / (value + 1e-30)
        kept += gains[k] * gains[k]
    # A float32 Gram matrix cannot see a threshold far below its norm. Such a group is
    # nearly all signal, and is left as it is.
    limit, result = tau * tau / (2 * RESOLUTION), work + (2 * side + 24) * (rows + n)
    hard = less_bits(limit, energy)
    rebuild_one((y, rows, n), gram, bands, gains, result if hard else out, work)
    for i in range(rows * n if hard else 0):
        out[i] = if_less(limit, energy, y[i], result[i])
    return if_less(limit, energy, side, kept), hard


@kernel
def filter_groups(
    noisy: np.ndarray,
    pilot: np.ndarray,
    places: tuple[np.ndarray, np.ndarray, np.ndarray],
    levels: np.ndarray,
    settings: np.ndarray,
    joined: int,
    basis: np.ndarray,
    window: np.ndarray,
    sums: np.ndarray,
    tallies: np.ndarray,
    work: np.ndarray,
) -> None:
    """Filter the groups at ``places``, which is (corners, lines, groups by channel).

    With an empty ``pilot``, shrink by tNF, and ``settings[channel]`` is (tau, alpha,
    t). Otherwise apply a Wiener filter to ``joined`` channels at a time, and it is the
    noise variance to assume for the patches and for their mean, whose ``basis`` is
    given. A patch counts the less, the more noise its filter has let through.

    With ``r`` rows and ``n`` patches in a group, ``work`` holds ``4 (r + n + 8) ** 2``
    vectors.
    """
    (corners, lines, counts), (channels, size) = places, noisy.shape
    n, width, pixels = corners.shape[1], window.shape[1], window.size
    y, most = lanes(work), joined * pixels
    p, means = y + most * n, y + 2 * most * n
    weights = means + 2 * most
    rest = weights + n
    layers = len(window) // len(lines)
    for start in range(0, channels, joined):
        together, count = min(joined, channels - start), counts[start]
        for block in range(-(-count // LANES)):
            at = corners, lines, block, width, layers
            level = lanes(levels) + block * n
            for k in range(together):
                row, offset = k * pixels, (start + k) * size
                plane, mean = floats(noisy) + offset, means + row
                gather_one(plane, at, level, True, y + row * n, mean, rest)
                if pilot.size:
                    plane, mean = floats(pilot) + offset, means + (most + row)
                    gather_one(plane, at, level, True, p + row * n, mean, rest)
            for j in range(n):
                weights[j] = 1 / (level[j] * level[j])
            if pilot.size:
                mass = splat(0)
                for j in range(n):
                    mass += weights[j]
                for k in range(together):
                    _, of_mean = settings[start + k]
                    mean, noise = means + k * pixels, of_mean / mass
                    wiener_of_mean(
                        mean, mean + most, pixels, floats(basis), noise, rest
                    )
                of_patches, _ = settings[start]
                ridge = splat(n * of_patches)
                result, kept = p, wiener(y, p, together * pixels, n, ridge, rest)
            else:
                tau, alpha, t = settings[start]
                result, penalty = y, (splat(tau), alpha, int(t))
                kept, _ = shrink_by_tnf((y, pixels, n), penalty, y, rest)
            share = if_less(
                floats(RAMP)[0], count - block * LANES, 1 / (MEAN_NOISE + kept), 0
            )
            for j in range(n):
                weights[j] *= share
            for k in range(together):
                group = result + k * pixels * n, means + k * pixels, level, weights
                plane = floats(sums) + (start + k) * size
                tally = tallies[start, : 0 if k else size]  # joined channels share one
                scatter_one(group, at, floats(window), plane, tally, rest)
