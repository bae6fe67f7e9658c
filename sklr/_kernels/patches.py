"""Gathering patches into lanes, and scattering them back.

``planes`` is ``[channel][place]``. ``corners[block][patch][lane]`` holds the place of
each patch's first pixel, and ``lines`` how far from it each row starts. ``groups`` is
``[block][channel][pixel][patch][lane]``, and ``means`` is the same without ``[patch]``.
The patch is ``means + levels * groups``, with ``levels[block][patch][lane]``.
"""

import numpy as np

from .compiler import LANES, kernel
from .lanes import first, floats, lanes, splat
from .products import dot
from .transpose import RUN, add_runs, load_runs


@kernel
def gather(
    planes: np.ndarray,
    corners: np.ndarray,
    lines: np.ndarray,
    levels: np.ndarray,
    groups: np.ndarray,
    means: np.ndarray,
    work: np.ndarray,
) -> None:
    """Fill ``groups`` and ``means``, in which a patch counts by ``1 / level ** 2``.

    ``work`` holds two vectors for each patch of a group.
    """
    blocks, channels, pixels, n, _ = groups.shape
    width = pixels // len(lines)
    inverses, shares = lanes(work), lanes(work) + n
    for block in range(blocks):
        for j in range(n):
            inverses[j] = 1 / lanes(levels)[block * n + j]
        scale = 1 / dot(inverses, inverses, n)
        for j in range(n):
            shares[j] = inverses[j] * inverses[j] * scale
        for channel in range(channels):
            for row in range(len(lines)):
                line = floats(planes) + (channel * planes.shape[1] + lines[row])
                pixel = (block * channels + channel) * pixels + row * width
                for column in range(0, width, RUN):
                    # Places past the patch's edge all land on its last pixel,
                    # which is therefore written last.
                    out = lanes(groups) + (pixel + column) * n
                    last = (min(width - column, RUN) - 1) * n
                    for j in range(n):
                        v = load_runs(line + column, corners, (block * n + j) * LANES)
                        o = out + j
                        o[min(7 * n, last)], o[min(6 * n, last)] = v[7], v[6]
                        o[min(5 * n, last)], o[min(4 * n, last)] = v[5], v[4]
                        o[min(3 * n, last)], o[min(2 * n, last)] = v[3], v[2]
                        o[min(n, last)], o[0] = v[1], v[0]
                for i in range(pixel, pixel + width):
                    out = lanes(groups) + i * n
                    mean = lanes(means)[i] = dot(out, shares, n)
                    for j in range(n):
                        out[j] = (out[j] - mean) * inverses[j]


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
    ``tallies``, at the patch's corner only. ``work`` holds ``RUN`` vectors a patch.
    """
    blocks, channels, pixels, n, _ = groups.shape
    height, width = window.shape
    staged = lanes(work)
    for block in range(blocks):
        level, base = lanes(levels) + block * n, block * n * LANES
        for channel in range(channels):
            matrix = block * channels + channel
            weight, tally = lanes(weights) + matrix * n, tallies[channel]
            for i in range(n * LANES):
                tally[np.uint32(corners.flat[base + i])] += first(
                    floats(weights) + (matrix * n * LANES + i)
                )
            for row in range(height):
                line = floats(planes) + (channel * planes.shape[1] + lines[row])
                for column in range(0, width, RUN):
                    for k in range(RUN):
                        i = matrix * pixels + row * width + min(column + k, width - 1)
                        taper = splat(
                            window[row, column + k] if column + k < width else 0
                        )
                        values, mean = lanes(groups) + i * n, lanes(means)[i]
                        for j in range(n):
                            patch = mean + values[j] * level[j]
                            staged[j * RUN + k] = patch * weight[j] * taper
                    for j in range(n):
                        s = staged + j * RUN
                        run = s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
                        add_runs(line + column, corners, base + j * LANES, run)
