"""Gathering patches into lanes, and scattering them back.

``planes`` is ``[channel][place]``. ``corners[block][patch][lane]`` holds the place of
each patch's first pixel, and ``lines`` how far from it each row starts. ``groups`` is
``[block][channel][pixel][patch][lane]``, and ``means`` is the same without ``[patch]``.
The patch is ``means + levels * groups``, with ``levels[block][patch][lane]``.
"""

import numpy as np

from .compiler import LANES, helper, kernel
from .lanes import Pointer, first, floats, lanes, splat
from .products import dot
from .transpose import RUN, add_runs, load_runs

#: The patches of one block: ``corners``, ``lines``, the block, a patch's width, and its
#: layers. A patch that follows motion has one for each plane, each with a block of
#: ``corners`` to itself. Any other has one.
Places = tuple[np.ndarray, np.ndarray, int, int, int]


@helper
def gather_one(
    plane: Pointer,
    places: Places,
    levels: Pointer,
    centred: bool,
    out: Pointer,
    means: Pointer,
    work: Pointer,
) -> None:
    """Do `gather` for one channel of one block."""
    corners, lines, block, width, layers = places
    n = corners.shape[1]
    inverses, shares = work, work + n
    for j in range(n):
        inverses[j] = 1 / levels[j]
    scale = splat(1 if centred else 0) / dot(inverses, inverses, n)
    for j in range(n):
        shares[j] = inverses[j] * inverses[j] * scale
    for row in range(layers * len(lines)):
        layer, offset = row // len(lines), lines[row % len(lines)]
        base = (block * layers + layer) * n * LANES
        for column in range(0, width, RUN):
            # Places past the patch's edge all land on its last pixel, which is
            # therefore written last.
            line = plane + (offset + column)
            last = (min(width - column, RUN) - 1) * n
            for j in range(n):
                v = load_runs(line, corners, base + j * LANES)
                o = out + ((row * width + column) * n + j)
                o[min(7 * n, last)], o[min(6 * n, last)] = v[7], v[6]
                o[min(5 * n, last)], o[min(4 * n, last)] = v[5], v[4]
                o[min(3 * n, last)], o[min(2 * n, last)] = v[3], v[2]
                o[min(n, last)], o[0] = v[1], v[0]
        for i in range(row * width, (row + 1) * width):
            pixel = out + i * n
            mean = means[i] = dot(pixel, shares, n)
            for j in range(n):
                pixel[j] = (pixel[j] - mean) * inverses[j]


@helper
def scatter_one(
    group: tuple[Pointer, ...],
    places: Places,
    window: Pointer,
    plane: Pointer,
    tally: np.ndarray,
    work: Pointer,
) -> None:
    """Do `scatter` for one channel of one block: (values, means, levels, weights).

    An empty ``tally`` is skipped.
    """
    values, means, levels, weights = group
    corners, lines, block, width, layers = places
    n = corners.shape[1]
    for layer in range(layers if tally.size else 0):
        base = (block * layers + layer) * n * LANES
        share = first(window + layer * len(lines) * width) / first(window)
        for j in range(n * LANES):
            tally[np.uint32(corners.flat[base + j])] += share * first(
                floats(weights) + j
            )
    for row in range(layers * len(lines)):
        layer, offset = row // len(lines), lines[row % len(lines)]
        base = (block * layers + layer) * n * LANES
        for column in range(0, width, RUN):
            pixel, count = row * width + column, min(width - column, RUN)
            for k in range(RUN):
                taper = first(window + (pixel + k)) if k < count else np.float32(0)
                work[k] = splat(taper)
                work[RUN + k] = taper * means[pixel + min(k, count - 1)]
            line, last = plane + (offset + column), (count - 1) * n
            for j in range(n):
                v, w, level = values + (pixel * n + j), weights[j], levels[j]
                run = (
                    w * (work[8] + work[0] * level * v[0]),
                    w * (work[9] + work[1] * level * v[min(n, last)]),
                    w * (work[10] + work[2] * level * v[min(2 * n, last)]),
                    w * (work[11] + work[3] * level * v[min(3 * n, last)]),
                    w * (work[12] + work[4] * level * v[min(4 * n, last)]),
                    w * (work[13] + work[5] * level * v[min(5 * n, last)]),
                    w * (work[14] + work[6] * level * v[min(6 * n, last)]),
                    w * (work[15] + work[7] * level * v[min(7 * n, last)]),
                )
                add_runs(line, corners, base + j * LANES, run)


@kernel
def gather(
    planes: np.ndarray,
    corners: np.ndarray,
    lines: np.ndarray,
    levels: np.ndarray,
    centred: bool,
    groups: np.ndarray,
    means: np.ndarray,
    work: np.ndarray,
) -> None:
    """Fill ``groups`` and ``means``, in which a patch counts by ``1 / level ** 2``.

    Unless ``centred``, the means are zero.
    ``work`` holds two vectors for each patch of a group.
    """
    blocks, channels, pixels, n, _ = groups.shape
    for matrix in range(blocks * channels):
        block, channel = divmod(matrix, channels)
        plane = floats(planes) + channel * planes.shape[1]
        places = corners, lines, block, pixels // len(lines), 1
        out, mean = lanes(groups) + matrix * pixels * n, lanes(means) + matrix * pixels
        own = lanes(levels) + block * n
        gather_one(plane, places, own, centred, out, mean, lanes(work))


@kernel
def scatter(
    groups: np.ndarray,
    means: np.ndarray,
    levels: np.ndarray,
    weights: np.ndarray,
    corners: np.ndarray,
    lines: np.ndarray,
    window: np.ndarray,
    planes: np.ndarray,
    tallies: np.ndarray,
    work: np.ndarray,
) -> None:
    """Add each patch to ``planes``, times ``window[row][column]`` and its weight.

    ``weights`` is ``[block][channel][patch][lane]``; each is also added to
    ``tallies``, at the patch's corner only. ``work`` holds ``2 RUN`` vectors.
    """
    blocks, channels, pixels, n, _ = groups.shape
    for matrix in range(blocks * channels):
        block, channel = divmod(matrix, channels)
        own, mean = lanes(groups) + matrix * pixels * n, lanes(means) + matrix * pixels
        group = own, mean, lanes(levels) + block * n, lanes(weights) + matrix * n
        places = corners, lines, block, window.shape[1], 1
        plane = floats(planes) + channel * planes.shape[1]
        scatter_one(group, places, floats(window), plane, tallies[channel], lanes(work))
